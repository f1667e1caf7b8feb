"""What a study asks of a case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from hpcstoch.core.choices import EntityClass, Phase, Scheme


@dataclass(frozen=True)
class Needs:
    """What a study takes from a case beyond its model. Files that it does not need may be absent or broken."""

    tree: bool = False
    phases: tuple[Phase, ...] = ()
    schemes: Mapping[EntityClass, Scheme] = field(default_factory=dict)  # Those that the user overrides.
    seed_given: bool = False
    sites: Sequence[str | int] | None = None  # The hydros that the user keeps. The others need no rows.
