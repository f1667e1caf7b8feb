"""NEWAVE's vazoes.dat, one for each member: a record of 32-bit whole flows for each month, from a January."""

from pathlib import Path

import numpy as np

from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.formats.exports.traces import StoredTraces

_WIDTHS = (320, 600)
_TOLERATED = 0.01  # The share of a site's flow that rounding may move without a warning.


def write(traces: StoredTraces, path: Path, settings: Settings, findings: Findings) -> None:
    posts, width = _posts(traces.sites, settings.get("posts"))
    kept = _whole_years(traces, findings)
    traces.warn_unless_in_cubic_metres(findings)
    moved, total = np.zeros((2, len(posts)))
    for member, flows in traces.each():
        whole = np.rint(flows[kept])
        if abs(whole).max() >= 2**31:
            raise InputError(
                f"{traces.member} {member} has a flow of {abs(whole).max():g}, which vazoes.dat cannot hold"
            )
        moved, total = moved + abs(whole - flows[kept]).sum(axis=0), total + abs(flows[kept]).sum(axis=0)
        records = np.zeros((len(whole), width), "<i4")
        records[:, posts - 1] = whole
        (folder := path / traces.folder_of(member)).mkdir(parents=True)
        (folder / "vazoes.dat").write_bytes(records.tobytes())
    first, last = traces.starts[kept][[0, -1]].astype("datetime64[Y]")
    findings.tell(f"vazoes.dat has whole m3/s for {first} to {last}, at {len(posts)} of {width} posts; the rest are 0")
    if small := [traces.sites[k] for k in np.flatnonzero(moved > _TOLERATED * total)]:
        findings.warn(f"rounding to whole m3/s changes the flows of post {some(small)} by over {_TOLERATED:.0%}")


def _posts(sites: tuple[str, ...], width: int | None) -> tuple[np.ndarray, int]:
    if width not in (None, *_WIDTHS):
        raise InputError(f"{setting('posts')} is {width}; it must be 320 or 600")
    most = width or _WIDTHS[-1]
    if others := [repr(site) for site in sites if not (site.isascii() and site.isdigit() and 0 < int(site) <= most)]:
        raise InputError(
            f"vazoes.dat needs sites that are named by their post numbers, 1 to {most}, unlike {some(others, 3)}; "
            f"leave those out with {setting('sites')}, or name the record's columns so"
        )
    posts = np.array([int(site) for site in sites])
    if twice := [repr(site) for site in sites if (posts == int(site)).sum() > 1]:
        raise InputError(f"the sites {some(twice)} name one post twice; leave one out with {setting('sites')}")
    return posts, width or next(size for size in _WIDTHS if posts.max() <= size)


def _whole_years(traces: StoredTraces, findings: Findings) -> slice:
    if traces.timestep != "monthly":
        raise InputError("vazoes.dat has calendar months, and these flows have other steps")
    lead = -int(traces.starts[0].astype("datetime64[M]").astype(np.int64)) % 12
    if (months := max(len(traces.starts) - lead, 0) // 12 * 12) == 0:
        raise InputError("vazoes.dat has whole years from January, and these flows cover none")
    if left := len(traces.starts) - months:
        findings.warn(f"vazoes.dat has whole years from January, so it leaves out {counted(left, 'month')} at the ends")
    return slice(lead, lead + months)
