"""`generate`: synthetic monthly flows at every site, and how their statistics compare with the record's."""

from functools import partial
from typing import Unpack

import numpy as np

from hpcstoch.arrays import Floats, Ints
from hpcstoch.disaggregation.generator import Generator
from hpcstoch.disaggregation.verification import Statistics
from hpcstoch.errors import InputError, some
from hpcstoch.flow_record import FLOW
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.result import Result
from hpcstoch.formats.streams import Piece, Sheet
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.basin import Basin, load_basin
from hpcstoch.studies.bulk import write_bulk
from hpcstoch.studies.composition import Composer
from hpcstoch.studies.frame import Plan, Run, conduct
from hpcstoch.studies.options import GenerateOptions
from hpcstoch.studies.records import Input, Location, Source

_DEFAULT_SIZE = 100


def generate(
    source: Source, out: Location, *, comm: "Communicator | None" = None, **options: Unpack[GenerateOptions]
) -> Result:
    """Generate synthetic flows from a table of monthly flows or a study file. `comm` is as for `fit`."""
    return conduct("generate", GenerateOptions, prepare_generate, source, out, comm, options)


def prepare_generate(source: Input, options: GenerateOptions, run: Run) -> Plan:
    basin = load_basin(source, options, _DEFAULT_SIZE, run.findings)
    if len(basin.frameworks) > 1:
        raise InputError(f"generate takes one framework; choose among {', '.join(basin.frameworks)} with --framework")
    values = 13 * basin.sequences * basin.years * len(basin.hierarchy.leaves)
    return Plan("table", basin.table.checksums, basin.settings(), partial(_write, run, basin), values, basin.table)


def warn_of_zeros(run: Run, name: str, zeros: int) -> None:
    if zeros:
        run.findings.warn(f"{name}: negative flows set to 0, at sites whose record has none: {zeros}")


def _write(run: Run, basin: Basin, writer: ResultWriter) -> None:
    (name,), sites, years = basin.frameworks, basin.hierarchy.leaves, basin.years
    generator, record = Composer(run, basin).generator(name), basin.leaves.transpose(1, 2, 0)
    calendar = (np.arange(12) + basin.first_month - 1) % 12 + 1
    writer.labels("/flows/sites", sites, "site")
    sheets = [
        Sheet(
            f"/flows/{scale}",
            {"sequence": basin.sequences, **steps, "site": len(sites)},
            FLOW,
            f"flows/{scale}.parquet",
            "flow",
        )
        for scale, steps in (("monthly", {"month": 12 * years}), ("annual", {"year": years}))
    ]
    origin = np.ascontiguousarray(np.nanmean(record, axis=0))
    observed, generated, zeros = _statistics(origin, record), _statistics(origin, record[:0]), 0

    def add(extra: tuple[list[list[Statistics]], int]) -> None:
        nonlocal zeros
        zeros += extra[1]
        # A sequence at a time, so that the sums do not depend on the blocks.
        for sequence in extra[0]:
            for total, own in zip(generated, sequence, strict=True):
                total.merge(own)

    blocks = run.blocks(basin.sequences, 12 * len(sites) * (years + len(sites) + 10))
    write_bulk(run, writer, "sequences", sheets, partial(_pieces, generator, calendar, origin), blocks, add)
    warn_of_zeros(run, name, zeros)
    run.summary.update(basin.summary(), set_to_zero=zeros)
    for scale, months, ours, theirs in zip(
        ("annual", "monthly"), (np.zeros(1, np.int64), calendar), generated, observed, strict=True
    ):
        _write_verification(run, writer, scale, months, sites, theirs.results(), ours.results())


def _statistics(origin: Floats, flows: Floats) -> list[Statistics]:
    """Annual and monthly, of flows [year, month, site]."""
    annual = Statistics.of(flows.mean(axis=1), origin.mean(axis=0, keepdims=True))
    return [annual, Statistics.of(flows.reshape(-1, origin.shape[1]), origin)]


def _pieces(
    generator: Generator, calendar: Ints, origin: Floats, block: range
) -> tuple[list[Piece], tuple[list[list[Statistics]], int]]:
    (flows, zeros), site = generator.block(block), Labels(np.arange(len(generator.leaves)), generator.leaves)
    sequence, year = np.arange(block.start, block.stop)[:, None, None], np.arange(generator.years)[:, None]
    when = {"year": year.repeat(12, axis=0), "month": np.tile(calendar, generator.years)[:, None]}
    pieces: list[Piece] = [
        (flows.reshape(len(flows), -1, flows.shape[3]), {"sequence": sequence, **when, "site": site}),
        (np.array([one.mean(axis=1) for one in flows]), {"sequence": sequence, "year": year, "site": site}),
    ]
    return pieces, ([_statistics(origin, one) for one in flows], zeros)


def _write_verification(
    run: Run,
    writer: ResultWriter,
    scale: str,
    months: np.ndarray,
    sites: tuple[str, ...],
    observed: dict[str, Floats],
    generated: dict[str, Floats],
) -> None:
    for statistic, values in observed.items():
        paired = values.ndim == 3
        season, site, *other = np.nonzero(
            np.tril(np.ones(values.shape, bool), -1) if paired else np.ones(values.shape, bool)
        )
        at = (season, site, *other)
        both = np.column_stack([values[at], generated[statistic][at]])
        writer.array(
            f"/flows/verification/{scale}/{statistic}",
            both,
            ("row", "observed_generated"),
            FLOW if statistic in ("mean", "std") else "1",
        )
        writer.table(
            "flows/verification.parquet",
            {
                "scale": Labels(0, [scale]),
                "statistic": Labels(0, [statistic]),
                "month": months[season],
                "site": Labels(site, sites),
                "other_site": Labels(other[0], sites) if paired else Labels(0, [""]),
                "observed": both[:, 0],
                "generated": both[:, 1],
            },
        )
    if scale == "annual":
        unit = np.where(observed["std"] > 0.0, observed["std"], 1.0)
        gap = abs(generated["mean"] - observed["mean"])[0]
        if off := [
            repr(sites[k]) for k in np.flatnonzero(gap > 0.2 * np.maximum(abs(observed["mean"]), 0.25 * unit)[0])
        ]:
            run.findings.warn(f"the mean of {some(off)} is over 20 % off the record's; see flows/verification.parquet")
        run.summary["annual_errors"] = {
            "mean_in_deviations": float((abs(generated["mean"] - observed["mean"]) / unit).max()),
            "std": float((abs(generated["std"] - observed["std"]) / unit).max()),
            "lag_1": float(abs(generated["lag_1"] - observed["lag_1"]).max()),
        }
