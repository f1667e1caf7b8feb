"""An ensemble of flows in a NetCDF file, with a dimension of members, which is read a few members at a time."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import InputError, some
from hpcstoch.core.names import site_indices
from hpcstoch.core.spelling import setting
from hpcstoch.core.units import in_cubic_metres_a_second, unit_named
from hpcstoch.formats.exports.traces import StoredTraces
from hpcstoch.formats.flows.cf_series import discharge_unit, flows_among, series_among, site_names
from hpcstoch.formats.flows.cf_time import dates_of
from hpcstoch.formats.flows.netcdf import SIGNATURES, Variable, opened
from hpcstoch.formats.flows.settings import Reading
from hpcstoch.formats.gap_codes import GAP_CODES

_MEMBERS = re.compile(r".*(member|ensemble|reali[sz]ation|scenario|sequence|trace|replicate).*|ens|number|sample", re.I)
_GAP_CODES = [code for code in GAP_CODES if code < -100.0]  # The others may well be incremental flows.
_LONGEST_WEEK = 14  # Days. The last week of a year may be longer than the others.


@contextmanager
def _variables(path: Path) -> Iterator[Mapping[str, Variable]]:
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; every rank must be able to read it") from None
    with stream, opened(str(path), stream) as (variables, _):
        yield variables


def _members_of(flow: Variable, variables: Mapping[str, Variable]) -> list[str]:
    marked = [name for name, one in variables.items() if one.text("standard_name") == "realization"]
    return [name for name in flow.dimensions if name in marked] or list(filter(_MEMBERS.fullmatch, flow.dimensions))


def has_members(path: Path) -> bool:
    """Say whether this is a NetCDF file of several members, or an export of ours, which may have only one."""
    with suppress(OSError, InputError), path.open("rb") as file:
        if file.read(8).startswith(SIGNATURES):
            with _variables(path) as variables:
                return any(
                    flow.stored.shape[flow.dimensions.index(name)] > 1 or flow.text("long_name").startswith("synthetic")
                    for flow in series_among(variables)[1]
                    for name in _members_of(flow, variables)
                )
    return False


def members_in(path: Path, reading: Reading, wanted: Sequence[str | int] | None) -> StoredTraces:
    with _variables(path) as variables:
        times, series = series_among(variables)
        series = [one for one in series if _members_of(one, variables)]
        flow, *others = (
            series if len(series) == 1 and not reading.flow_column else flows_among(path, series, reading.flow_column)
        )
        sizes, member = dict(zip(flow.dimensions, flow.stored.shape, strict=True)), _members_of(flow, variables)[0]
        time = next(name for name in flow.dimensions if name in times)
        rest = [name for name in sizes if name not in (member, time)]
        if others or len(across := [name for name in rest if sizes[name] > 1] or rest[:1]) > 1 or 0 in sizes.values():
            raise InputError(
                f"{path}: its variable {flow.name!r} runs along {some(f'{k} ({n})' for k, n in sizes.items())}; "
                "expected one variable over members, times and, if there are several, sites"
            )
        names = site_names(variables, across[0] if across else None)
        names = names or ([f"{across[0]} {k}" for k in range(sizes[across[0]])] if across else [flow.name])
        starts, ends = _spans(path, dates_of(times[time], variables.get(times[time].text("bounds"))))
        stated = flow.text("units") or flow.text("unit")
    if len(set(names)) < len(names):
        raise InputError(f"{path}: along {across[0]!r}, each site needs a name of its own")
    unit, columns = discharge_unit(stated), site_indices(wanted, names) if wanted else list(range(len(names)))
    if reading.units and unit not in (None, unit_named(reading.units)):
        raise InputError(f"{path}: says that {flow.name!r} is in {stated}, so leave out {setting('units')}")
    unit, name = unit or (reading.units and unit_named(reading.units)), flow.name
    axes = [flow.dimensions.index(one) for one in (member, time, *rest)]

    def read(members: Sequence[int]) -> Floats:
        with _variables(path) as variables:
            own, first = variables[name], members[0]
            part = own.stored[(slice(None),) * axes[0] + (slice(first, members[-1] + 1),)]
            flows = replace(own, stored=part).numbers().transpose(axes)
        flows = flows.reshape(len(flows), len(starts), -1)[np.subtract(members, first)][..., columns]
        for row, step, site in np.argwhere(~np.isfinite(flows) | np.isin(flows, _GAP_CODES))[:1]:
            where = f"at {names[columns[site]]!r} on {starts[step]}"
            raise InputError(f"{path}: member {members[row]} has a gap {where}; a model needs whole traces")
        return in_cubic_metres_a_second(flows, unit, (ends - starts).astype(np.int64)[:, None]) if unit else flows

    sites, source = tuple(names[k] for k in columns), f"the variable {name!r}" + f" in {stated}" * bool(stated)
    members = range(sizes[member])
    return StoredTraces(
        "flow", "member", members, starts, ends, sites, "m3/s" if unit else None, source, read, lambda: None
    )


def _spans(path: Path, stamps: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Give each step's first day, and the day after its last. A month or a year may be dated by any day in it."""
    days = np.array([re.split("T", stamp)[0] for stamp in stamps], "datetime64[D]")
    gaps, months = np.diff(days).astype(np.int64), days.astype("datetime64[M]")
    if len(gaps) and gaps.min() > _LONGEST_WEEK and len(steps := np.unique(np.diff(months))) == 1 and steps[0] > 0:
        if steps[0] == 12 and not (days == months).all():
            months = days.astype("datetime64[Y]").astype("datetime64[M]")
        return months.astype("datetime64[D]"), (months + steps[0]).astype("datetime64[D]")
    usual = int(np.median(gaps)) if len(gaps) else 0
    # A calendar of 365 days has no 29 February, and a year of 52 weeks has a long one.
    leap = (days[:-1] == months[:-1] + np.timedelta64(27, "D")) & (months[:-1].astype(np.int64) % 12 == 1) & (gaps == 2)
    odd = (gaps != usual) & ~leap & ~((usual == 7) & (gaps > 7) & (gaps < 10))
    if usual < 1 or odd.any():
        where = f", as after {stamps[odd.argmax()]}" * bool(len(gaps))
        raise InputError(f"{path}: its times must be days, weeks, months or years in order and with no gaps{where}")
    return days, np.append(days[1:], days[-1] + usual)
