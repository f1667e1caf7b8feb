"""What each column of a table is for."""

import re
from collections.abc import Iterable

from hpcstoch.core.errors import some
from hpcstoch.formats.flows.numbers import is_gap, is_number
from hpcstoch.formats.flows.table import FlowTable
from hpcstoch.formats.flows.words import CALENDAR_ROLES, role

_SAMPLE_ROWS = 200


class Headings:
    """`free` are the columns that no part of the date, and no count of rows, has taken."""

    def __init__(self, table: FlowTable) -> None:
        self.table, self.grid, self.where = table, table.grid, table.grid.where(table.header.number)
        self.names = [re.sub(r"\s*\n\s*", " ", name) for name in table.header.texts]
        # Spreadsheets save the empty columns to the right of a table.
        while not self.names[-1] and len(self.names) > table.key + 1 and not any(table.texts(len(self.names) - 1)):
            self.names.pop()
        self.roles = list(map(role, self.names))
        self._sample = table.body[:: max(len(table.body) // _SAMPLE_ROWS, 1)]
        keys = self.sample(table.key)
        self.has_years = 2 * sum(bool(re.fullmatch(r"\d{3,4}(\.0)?", key)) for key in keys) > len(keys)
        self.free = [c for c in range(len(self.names)) if c != table.key and not self._is_apparatus(c)]

    def _is_apparatus(self, column: int) -> bool:
        kind = self.roles[column]
        if kind == "counter" and column < self.table.key:
            return all(text.isdigit() or not text for text in self.table.texts(column))
        if kind == "date":
            return not self.holds_numbers(column)
        if not self.names[column]:
            return not any(self.table.texts(column))
        # Beside whole dates these only repeat them, unless they are sites of such a name.
        return kind in CALENDAR_ROLES and (
            self.has_years or not self.holds_numbers(column) or all(map(str.isdigit, self.sample(column)))
        )

    def sample(self, column: int) -> list[str]:
        return [row.text(column) for row in self._sample]

    def holds_numbers(self, column: int) -> bool:
        texts = [text for text in self.sample(column) if not is_gap(text)]
        return 2 * sum(map(is_number, texts)) > len(texts)

    def holds_words(self, column: int) -> bool:
        return not self.holds_numbers(column) and not all(map(is_gap, self.sample(column)))

    def with_role(self, kind: str) -> int | None:
        return next((c for c, found in enumerate(self.roles) if found == kind and c != self.table.key), None)

    def leave_out(self, columns: Iterable[int]) -> None:
        if names := [repr(self.names[column]) for column in columns]:
            self.grid.notes.append(f"without the column{'s' * (len(names) > 1)} {some(dict.fromkeys(names))}")
