"""`generate`: synthetic monthly flows at every site, and how their statistics compare with the record's."""

from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from hpcstoch.arrays import Floats
from hpcstoch.disaggregation.verification import Statistics
from hpcstoch.errors import InputError
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.result import Result
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.basin import Basin, load_basin
from hpcstoch.studies.composition import Composer
from hpcstoch.studies.frame import Location, Plan, Run, conduct
from hpcstoch.studies.options import GenerateOptions
from hpcstoch.studies.regime_fit import FLOW

_DEFAULT_SIZE = 100


def generate(
    source: Location, out: Location, *, comm: "Communicator | None" = None, **options: Unpack[GenerateOptions]
) -> Result:
    """Generate synthetic flows from a table of monthly flows or a study file. `comm` is as for `fit`."""
    return conduct("generate", GenerateOptions, prepare_generate, source, out, comm, options)


def prepare_generate(source: Path, options: GenerateOptions, run: Run) -> Plan:
    basin = load_basin(source, options, _DEFAULT_SIZE, run.findings)
    if len(basin.frameworks) > 1:
        raise InputError(f"generate takes one framework; choose among {', '.join(basin.frameworks)} with --framework")
    return Plan("table", {basin.table.path.name: basin.table.checksum}, basin.settings(), partial(_write, run, basin))


def warn_of_zeros(run: Run, name: str, zeros: int) -> None:
    if zeros:
        run.findings.warn(
            f"{name}: {zeros} generated flows were negative at sites whose record has none, and are set to 0"
        )


def _write(run: Run, basin: Basin, writer: ResultWriter) -> None:
    (name,), sites, years = basin.frameworks, basin.hierarchy.leaves, basin.years
    generator, record = Composer(run, basin).generator(name), basin.leaves.transpose(1, 2, 0)
    calendar = (np.arange(12) + basin.first_month - 1) % 12 + 1
    writer.labels("/flows/sites", sites, "site")
    size = {"sequence": basin.sequences}
    monthly = writer.stream(
        "/flows/monthly",
        size | {"month": 12 * years, "site": len(sites)},
        FLOW,
        table="flows/monthly.parquet",
        column="flow",
    )
    annual = writer.stream(
        "/flows/annual", size | {"year": years, "site": len(sites)}, FLOW, table="flows/annual.parquet", column="flow"
    )
    origin = np.nanmean(record, axis=0)
    observed, generated = ((Statistics(origin.mean(axis=0, keepdims=True)), Statistics(origin)) for _ in range(2))
    by_site, zeros = Labels(np.arange(len(sites)), sites), 0

    def count(statistics: tuple[Statistics, Statistics], flows: Floats) -> None:
        statistics[0].add(flows.mean(axis=1))
        statistics[1].add(flows.reshape(-1, len(sites)))

    def take(block: tuple[Floats, int]) -> None:
        nonlocal zeros
        flows, zeros = block[0], zeros + block[1]
        sequence, year = np.arange(monthly.rows, monthly.rows + len(flows))[:, None, None], np.arange(years)[:, None]
        when = {"year": year.repeat(12, axis=0), "month": np.tile(calendar, years)[:, None]}
        monthly.append(flows.reshape(len(flows), -1, len(sites)), {"sequence": sequence, **when, "site": by_site})
        annual.append(
            np.array([one.mean(axis=1) for one in flows]), {"sequence": sequence, "year": year, "site": by_site}
        )
        for one in flows:
            count(generated, one)

    count(observed, record)
    run.runner.stream("sequences", generator.block, run.blocks(basin.sequences, 12 * years * len(sites)), take)
    warn_of_zeros(run, name, zeros)
    run.summary.update(basin.summary(), set_to_zero=zeros)
    for scale, months, ours, theirs in zip(
        ("annual", "monthly"), (np.zeros(1, np.int64), calendar), generated, observed, strict=True
    ):
        _write_verification(run, writer, scale, months, sites, theirs.results(), ours.results())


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
        run.summary["annual_errors"] = {
            "mean_in_deviations": float((abs(generated["mean"] - observed["mean"]) / unit).max()),
            "std": float((abs(generated["std"] - observed["std"]) / unit).max()),
            "lag_1": float(abs(generated["lag_1"] - observed["lag_1"]).max()),
        }
