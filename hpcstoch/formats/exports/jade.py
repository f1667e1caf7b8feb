"""The inflows.csv of JADE, New Zealand's hydro-thermal model, one for each member: 52 numbered weeks a year."""

from pathlib import Path

import numpy as np

from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import first_days, months_of
from hpcstoch.formats.exports.text import as_headings, write_heading, write_rows
from hpcstoch.formats.exports.traces import StoredTraces


def write(traces: StoredTraces, path: Path, settings: Settings, findings: Findings) -> None:
    if traces.timestep != "weekly":
        raise InputError(f"JADE needs weeks; make the result with {setting('timestep', 'weekly')}")
    if unfit := [repr(site) for site in traces.sites if set(site) & set(',%"\n\r')]:
        raise InputError(f"JADE cannot read the name {some(unfit)}; rename it, or leave it out with {setting('sites')}")
    traces.warn_unless_in_cubic_metres(findings)
    # A week has the number of the one that holds its fourth day, among 52 from 1 January.
    fourth = int(traces.starts[0].astype(np.int64)) + 3
    year = int(months_of(np.array(fourth))) // 12
    weeks = 52 * year + min((fourth - int(first_days(np.array(12 * year)))) // 7, 51) + np.arange(len(traces.starts))
    lead = -int(weeks[0]) % 52
    kept = slice(lead, lead + max(len(weeks) - lead, 0) // 52 * 52)
    if not len(weeks[kept]):
        raise InputError("JADE needs whole years from January, and these flows cover none")
    if left := len(weeks) - len(weeks[kept]):
        findings.warn(
            f"JADE needs whole years from January, so the file leaves out {counted(left, 'week')} at the ends"
        )
    names = as_headings(traces.sites, (), findings)
    for member, flows in traces.each():
        (folder := path / traces.folder_of(member)).mkdir(parents=True)
        with (folder / "inflows.csv").open("wb") as file:
            write_heading(file, [f"% Synthetic inflows (cumecs): {traces.member} {member}", *[""] * (len(names) + 1)])
            write_heading(file, ["CATCHMENT", "", *names])
            write_heading(file, ["YEAR", "WEEK", *[""] * len(names)])
            write_rows(file, [weeks[kept] // 52, weeks[kept] % 52 + 1, *flows[kept].T])
