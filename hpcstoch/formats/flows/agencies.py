"""The downloads of the USGS, the Water Survey of Canada and Brazil's ANA, each as a plain table of known units."""

import re
from collections import Counter
from dataclasses import replace

from hpcstoch.core.errors import InputError, counted
from hpcstoch.formats.flows.grid import Grid, Row
from hpcstoch.formats.flows.words import plain

_PREAMBLE_ROWS = 2000
_LONG_HEADER = ("site", "date", "flow")


def as_plain_table(grid: Grid) -> Grid:
    """The grid itself, if it is no agency's."""
    for k, row in enumerate(grid.rows[:_PREAMBLE_ROWS]):
        if row.text(0)[:1].isdigit():
            continue
        names = {text.lower() for text in row.texts[:20]}
        for marks, convert in _AGENCIES:
            if names.issuperset(marks):
                return convert(grid, row, grid.rows[k + 1 :])
    return grid


def _converted(grid: Grid, rows: list[Row], units: str, note: str) -> Grid:
    grid.notes.append(note)
    return replace(grid, rows=rows, units=units)


def _columns(header: Row) -> dict[str, int]:
    return {text.lower(): column for column, text in enumerate(header.texts)}


def _usgs(grid: Grid, header: Row, rows: list[Row]) -> Grid:
    """RDB of daily values, or of monthly or annual statistics. Each site has its own header."""
    found, codes = [Row(header.number, list(_LONG_HEADER))], Counter[str]()
    at, flow = _usgs_columns(grid, header)
    for row in rows:
        if row.text(0).lower() == "agency_cd":
            at, flow = _usgs_columns(grid, row)
        elif row.is_comment or re.fullmatch(r"\d+s", row.text(0)) or flow is None:
            continue
        elif "parameter_cd" not in at or row.text(at["parameter_cd"]).zfill(5) == "00060":
            when = "-".join(row.text(at[name]) for name in ("datetime", "date", "year_nu", "month_nu") if name in at)
            value = row.text(flow)
            codes["dry"] += (dry := value.lower() in ("dry", "zfl"))
            codes["provisional"] += "year_nu" not in at and row.text(flow + 1).startswith("P") and value[:1].isdigit()
            found.append(Row(row.number, [row.text(at["site_no"]), when, "0" if dry else value]))
    if len(found) == 1:
        raise InputError(f"{grid.label}: is a USGS file with no mean discharge; ask for parameter 00060, daily mean")
    if codes["dry"]:
        grid.warnings.append(f"{grid.label}: Dry or ZFl is read as a flow of 0, in {counted(codes['dry'], 'cell')}")
    provisional = f", with {counted(codes['provisional'], 'provisional value')}" * bool(codes["provisional"])
    return _converted(replace(grid, separator=","), found, "cfs", f"a USGS download{provisional}")


def _usgs_columns(grid: Grid, header: Row) -> tuple[dict[str, int], int | None]:
    at = _columns(header)
    flows = [
        name for name in at if re.fullmatch(r".*00060(_00003)?|flow", name) or (name == "mean_va" and "year_nu" in at)
    ]
    if len(flows) > 1:
        raise InputError(f"{grid.where(header.number)}: has the discharges {' and '.join(flows)}; remove all but one")
    return at, at[flows[0]] if flows else None


def _canada(grid: Grid, header: Row, rows: list[Row]) -> Grid:
    """PARAM is 1 for a flow and 2 for a level. The other columns are as in any table."""
    at = _columns(header)
    kept = [c for c, name in enumerate(header.texts) if name.lower() not in ("param", "type", "sym", "")]
    flows = [row for row in rows if row.text(at["param"]) in ("1", "1.0")]
    if not flows:
        raise InputError(f"{grid.label}: is a Water Survey of Canada file with no flows; ask for discharge, not level")
    found = [Row(row.number, [row.text(column) for column in kept]) for row in (header, *flows)]
    levels = ", without its water levels" * any(row.text(at["param"]) in ("2", "2.0") for row in rows)
    return _converted(grid, found, "m3/s", f"a Water Survey of Canada download{levels}")


def _canada_by_name(grid: Grid, header: Row, rows: list[Row]) -> Grid:
    at = _columns(header)
    kept = (at["station_number"], at["date"], at["discharge"])
    found = [Row(row.number, [row.text(column) for column in kept]) for row in rows]
    return _converted(
        grid, [Row(header.number, list(_LONG_HEADER)), *found], "m3/s", "a Water Survey of Canada download"
    )


def _ana(grid: Grid, header: Row, rows: list[Row]) -> Grid:
    """HidroWeb has a row for each month and a column for each day. A month may come raw and again after review."""
    at = {plain(name): column for name, column in _columns(header).items()}
    if not {"data", *(f"vazao{day:02}" for day in range(1, 32))} <= at.keys():
        raise InputError(f"{grid.label}: is an ANA file with no flows; ask for vazões, not cotas or chuvas")
    # So far there can only be a doubt about the code page, and ANA has no accents outside its preamble.
    grid.warnings.clear()
    best: dict[tuple[str, str], list[Row]] = {}

    def merit(row: Row) -> list[str]:
        return [row.text(at[name]) for name in ("nivelconsistencia", "mediadiaria") if name in at]

    for row in (row for row in rows if len(row.cells) > at["data"]):
        if not (match := re.fullmatch(r"\d\d?/(\d\d?)/(\d{4})( .*)?", row.text(at["data"]))):
            raise InputError(f"{grid.where(row.number)}: {row.text(at['data'])!r} is not a date; ANA writes DD/MM/YYYY")
        best.setdefault((row.text(at["estacaocodigo"]), f"{match[2]}-{match[1]:0>2}"), []).append(row)
    found, raw, doubtful = [Row(header.number, list(_LONG_HEADER))], 0, 0
    for (site, month), versions in best.items():
        top = max(map(merit, versions))
        raw += top[:1] == ["1"]
        for row in (row for row in versions if merit(row) == top):
            for day in range(1, 32):
                if (value := row.text(at[f"vazao{day:02}"])) or day <= 28:
                    found.append(Row(row.number, [site, f"{month}-{day:02}", value]))
                    doubtful += bool(value) and row.text(at.get(f"vazao{day:02}status", len(row.cells))) == "3"
    note = "an ANA HidroWeb download" + f", with {counted(raw, 'unreviewed month')}" * bool(raw)
    note += f", with {counted(doubtful, 'day')} marked doubtful" * bool(doubtful)
    note += ", reviewed months in place of raw ones" * any(len(versions) > 1 for versions in best.values())
    return _converted(grid, found, "m3/s", note)


_AGENCIES = (
    (("agency_cd", "site_no"), _usgs),
    (("id", "param"), _canada),
    (("station_number", "date", "discharge"), _canada_by_name),
    (("estacaocodigo", "nivelconsistencia"), _ana),
)
