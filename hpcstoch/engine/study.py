"""A study is a row of a table: its options, and where its code is. Nothing heavy is imported here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hpcstoch.core.option import Option
from hpcstoch.engine.options import RUN_OPTIONS


@dataclass(frozen=True)
class Study:
    """`module` has two functions:

    - `prepare(source, options, run)` reads and checks the input, and returns the Plan that writes the result;
    - `summary_lines(summary, settings)` gives the lines that the command prints at its end.
    """

    name: str
    help: str  # Its first line sums it up.
    module: str
    own_options: tuple[Option, ...]
    report: str | None = None  # The function that tells its Story, as "module:function". By default, the summary.
    argument: str = "FLOWS"  # What `--help` calls its input.
    lead: str = "answer"  # The label of the line that its summary starts with.
    stand_ins: Mapping[str, str] = field(default_factory=dict)  # An option that is not given takes another's value.
    needs: tuple[str, ...] = ()  # It cannot run without one of these options, so `validate` tries it only then.

    @property
    def options(self) -> tuple[Option, ...]:
        return *self.own_options, *RUN_OPTIONS

    def with_stand_ins(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {name: given[other] for name, other in self.stand_ins.items() if other in given} | dict(given)
