"""A framework is a generator with its settings, under a name: a row of the table that `--framework` chooses from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from hpcstoch.core.option import Option, Settings, by_name

if TYPE_CHECKING:
    from hpcstoch.core.user_code import UserCode


@dataclass(frozen=True)
class Framework:
    name: str
    description: str
    generator: str  # Its Generator, as "module:class".
    options: tuple[Option, ...] = ()
    preset: Mapping[str, Any] = field(default_factory=dict)  # What a result records of it. The rest are defaults.
    uses_gaps: bool = False  # Whether the fit learns from the years that are not complete.
    takes_any_gaps: bool = False  # Whether ten years at each site will do, though the sites share none.
    continues: bool = False  # Whether its generator has a `continuation`, which `simulate` needs.
    fits_weeks: bool = False  # Whether it takes a record of 52 seasons, and so need not divide months.
    fits_years: bool = True  # Whether it takes an annual record.
    code: "UserCode | None" = None  # If it is a user's own.

    @property
    def settings(self) -> Settings:
        settings = Settings(self.options, self.preset)
        settings.defaults["code"] = self.code
        return settings

    def takes(self, name: str) -> bool:
        return name in by_name(self.options)

    def varied(self, changes: Mapping[str, Any]) -> "Framework":
        """With other settings. One that only repeats its default leaves the framework as it was."""
        defaults = {option.name: option.default for option in self.options if not option.default_in_words}
        kept = {name: value for name, value in changes.items() if name in self.preset or value != defaults.get(name)}
        return replace(self, preset={**self.preset, **kept})

    def conflicts(self, chosen: Mapping[str, Any]) -> list[str]:
        """What is wrong with it, now that the user has made these choices."""
        return [f"{name} is not one of its options" for name in chosen if not self.takes(name)]
