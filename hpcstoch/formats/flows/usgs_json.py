"""The USGS's JSON: the Water Data API's GeoJSON, and WaterServices' time series."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from hpcstoch.core.errors import InputError, counted, some
from hpcstoch.core.units import unit_in
from hpcstoch.formats.flows.archives import File
from hpcstoch.formats.flows.grid import Cell, Grid, grid_of_columns
from hpcstoch.formats.flows.table import NoTableError

_DISCHARGE, _MEAN = "00060", "00003"
_INSTANTANEOUS = ("00011", "00000", None)
_DRY = {"dry", "zfl", "zeroflow"}


class _Value(NamedTuple):
    site: str
    time: str
    statistic: str | None
    unit: str | None
    flow: Cell
    codes: set[str]


def grid_of_usgs_json(file: File, document: Any) -> Grid:
    try:
        if _is_water_data(document):
            values = list(_water_data(document))
            paged = any(link.get("rel") == "next" for link in document.get("links") or ())
        elif isinstance(document, dict) and isinstance(top := document.get("value"), dict) and "timeSeries" in top:
            values, paged = list(_water_services(top["timeSeries"])), False
        else:
            raise NoTableError(
                f"{file.path}: this is JSON, and the only JSON that is read is the USGS's daily or continuous values; "
                "save the flows as CSV"
            )
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file.path}: this is JSON like the USGS's, but not as the USGS writes it: {cause}") from None
    grid = _grid(file, values)
    if paged:
        grid.warnings.append(
            f"{file.path}: has a link to a next page, so it is only part of the record; give all the pages as inputs, "
            "or download it with a higher limit"
        )
    return grid


def _is_water_data(document: Any) -> bool:
    """The API's other collections describe gauges, or hold single visits to them."""
    features = document.get("features") if isinstance(document, dict) else None
    first = features[0] if isinstance(features, list) and features else None
    keys = first.get("properties") if isinstance(first, dict) else None
    return (
        isinstance(keys, dict) and {"monitoring_location_id", "value"} <= keys.keys() and "field_visit_id" not in keys
    )


def _water_data(document: dict[str, Any]) -> Iterator[_Value]:
    for feature in document["features"]:
        row = feature["properties"]
        # A request may leave out any property, and then the unit alone shows a discharge.
        if row["parameter_code"] == _DISCHARGE if "parameter_code" in row else row["unit_of_measure"] == "ft^3/s":
            site, codes = str(row["monitoring_location_id"]), _codes(row.get("qualifier"), row.get("approval_status"))
            yield _Value(
                site, str(row["time"]), row.get("statistic_id"), row.get("unit_of_measure"), _flow(row["value"]), codes
            )


def _water_services(all_series: list[dict[str, Any]]) -> Iterator[_Value]:
    for series in all_series:
        variable = series["variable"]
        if variable["variableCode"][0]["value"] != _DISCHARGE:
            continue
        site, unit = str(series["sourceInfo"]["siteCode"][0]["value"]), variable.get("unit", {}).get("unitCode")
        options = variable.get("options", {}).get("option", ())
        statistic = next((option.get("optionCode") for option in options if option.get("name") == "Statistic"), None)
        for row in (row for method in series["values"] for row in method["value"]):
            flow = "" if (flow := _flow(row["value"])) == variable.get("noDataValue", -999999.0) else flow
            yield _Value(site, str(row["dateTime"]), statistic, unit, flow, _codes(row.get("qualifiers")))


def _flow(value: object) -> Cell:
    """What is no number stays text, and is refused with its row."""
    try:
        return "" if value is None else float(str(value))
    except ValueError:
        return str(value)


def _codes(*given: object) -> set[str]:
    return {str(code).lower() for one in given if one for code in (one if isinstance(one, list) else [one])}


def _grid(file: File, values: list[_Value]) -> Grid:
    with_means = {value.site for value in values if value.statistic == _MEAN}
    kept = [v for v in values if (v.statistic == _MEAN if v.site in with_means else v.statistic in _INSTANTANEOUS)]
    if not kept:
        raise NoTableError(f"{file.path}: is a USGS file with no mean discharge; ask for parameter 00060, daily mean")
    if others := [unit for unit in {str(v.unit) for v in kept if v.unit} if unit_in(unit) != "cfs"]:
        raise InputError(f"{file.path}: has discharges in {some(sorted(others))}; parameter 00060 is in ft3/s")
    # The API's rows come in no order.
    kept.sort(key=lambda value: (value.site, value.time))
    dry = [value.flow == "" and bool(value.codes & _DRY) for value in kept]
    columns: list[list[Any]] = [
        [value.site for value in kept],
        [value.time[:10] if value.statistic == _MEAN else value.time for value in kept],
        [0.0 if is_dry else value.flow for value, is_dry in zip(kept, dry, strict=True)],
    ]
    grid = grid_of_columns(str(file.path), file.name, ("site", "date", "flow"), columns)
    provisional = sum(value.flow != "" and bool(value.codes & {"p", "provisional"}) for value in kept)
    grid.notes.append("a USGS download" + f", with {counted(provisional, 'provisional value')}" * bool(provisional))
    if any(dry):
        grid.warnings.append(f"{file.path}: Dry or ZFl is read as a flow of 0, in {counted(sum(dry), 'cell')}")
    if lost := sorted({value.site for value in values} - set(columns[0])):
        grid.warnings.append(f"{file.path}: has no mean discharge for {some(lost)}, only other statistics")
    return replace(grid, units="cfs", plain=True)
