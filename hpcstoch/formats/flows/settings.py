"""What the user may say about a table, where the table does not settle it."""

from dataclasses import dataclass

from hpcstoch.choices import DateOrder, DecimalMark, Duplicates, Layout, YearLabel


@dataclass(frozen=True)
class Reading:
    units: str | None = None
    max_missing_days: int = 3
    sheet: tuple[str, ...] = ()
    encoding: str | None = None
    layout: Layout | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    first_year: int | None = None
    year_label: YearLabel | None = None
    gap: tuple[str, ...] = ()
    duplicates: Duplicates | None = None
