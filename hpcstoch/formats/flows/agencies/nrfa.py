"""The UK's National River Flow Archive: lines of a group, a key and a value, and then dates and flows."""

from hpcstoch.core.errors import InputError
from hpcstoch.core.units import is_rate, unit_in
from hpcstoch.formats.flows.agencies.conversion import forget_code_page, long_table, number, with_count
from hpcstoch.formats.flows.agencies.recognition import Head
from hpcstoch.formats.flows.grid import Grid, Row

_FLOWS = ("gdf", "ndf", "gmf", "nmf")  # Gauged or naturalised, daily or monthly.


def find(head: Head) -> int | None:
    keys = [texts[:2] for texts in head]
    return keys.index(["station", "id"]) if ["station", "id"] in keys and ["datatype", "id"] in keys else None


def read(grid: Grid, start: int) -> Grid:
    forget_code_page(grid)
    about, found, estimates = dict[str, str](), list[Row](), 0
    for row in grid.rows[start:]:
        if row.text(0)[:1].isdigit():
            # The third cell, if there is one, is a flag.
            found.append(Row(row.number, [about["station id"], row.text(0), number(row.text(1))]))
            estimates += row.text(2) == "E"
            continue
        about[key := f"{row.text(0)} {row.text(1)}".lower()] = row.text(2)
        if key == "datatype id" and row.text(2).lower() not in _FLOWS:
            raise InputError(
                f"{grid.label}: is an NRFA file with no flows of days or months, but {row.text(2)!r}; ask for "
                + ", ".join(_FLOWS[:-1])
                + f" or {_FLOWS[-1]}"
            )
    if not is_rate(units := unit_in(stated := about.get("datatype units", "m3/s"))):
        raise InputError(f"{grid.label}: has flows in {stated!r}; the NRFA writes m3/s")
    note = f"an NRFA download of {about['datatype id']}" + with_count(estimates, "estimate")
    return long_table(grid, found, units, note)
