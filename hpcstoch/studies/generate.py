"""`generate`: synthetic flows at every site, and how their statistics compare with the record's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hpcstoch.analyses.traces import Held
from hpcstoch.analyses.verification import Statistics, Verification, annual_errors
from hpcstoch.annual.years import LEAST_YEARS
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.choices import Timestep
from hpcstoch.core.errors import InputError, some
from hpcstoch.core.flow_record import FLOW, month_name
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import STEP_NAMES, Timeline
from hpcstoch.core.wording import percent
from hpcstoch.engine.bulk import write_bulk
from hpcstoch.engine.climates import in_climate
from hpcstoch.engine.dating import first_generated_month
from hpcstoch.engine.driver import Driver
from hpcstoch.engine.ensemble import load_ensemble
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.run import Plan, Run
from hpcstoch.engine.sources import Sources, plan_of
from hpcstoch.engine.wording import ensemble_lines
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.streams import DatasetSpec, Piece
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.climate_change import Climate
from hpcstoch.generators.source import Source

Sums = list[dict[str, Statistics]]


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    ensemble, climate = load_ensemble(source, options, run.findings, options["timestep"]), Climate.of(options)
    if len(ensemble.frameworks) > 1:
        choices = ", ".join(ensemble.frameworks)
        raise InputError(f"generate takes one framework; choose among {choices} with {setting('framework')}")
    record = ensemble.record
    steps = record.seasons + 1 + ensemble.steps_a_year * bool(ensemble.stepping)
    values = steps * ensemble.sequences * ensemble.years * len(record.sites)
    start = first_generated_month(ensemble.table, record.year_start + 1, options)
    settings = ({"start": month_name(start)} if "start" in options else {}) | climate.settings
    if (step := ensemble.step_for(options["timestep"])) == "annual":
        settings["timestep"] = step
    write = partial(_write, Driver(run, ensemble), climate, start, step)
    return plan_of(run, ensemble, settings, write, climate, values)


@dataclass(frozen=True)
class _Sequences:
    source: Source
    seed: int
    years: int
    sites: tuple[str, ...]
    months: Ints  # [season of the water year]: January is 1.
    step: str
    verification: Verification | None

    def pieces(self, block: range) -> tuple[list[Piece], tuple[Sums, int]]:
        """Generate a block, as a piece of each dataset."""
        sequence, year = np.arange(block.start, block.stop)[:, None, None], np.arange(self.years)[:, None]
        site, finer = Labels(np.arange(len(self.sites)), self.sites), list[Piece]()
        if self.step in ("monthly", "annual"):
            flows, zeros = self.source.draw(self.seed, block, self.years)
        else:
            traces, months, counts = zip(*self.source.in_steps(self.seed, block, self.years), strict=True)
            flows, steps, zeros = np.array(months), np.array([one.flows for one in traces], order="C"), sum(counts)
            finer = [
                (steps, {"sequence": sequence, STEP_NAMES[self.step]: np.arange(steps.shape[1])[:, None], "site": site})
            ]
        when = {"year": year.repeat(len(self.months), axis=0), "month": np.tile(self.months, self.years)[:, None]}
        pieces: list[Piece] = [
            (flows.reshape(len(flows), -1, flows.shape[3]), {"sequence": sequence, **when, "site": site}),
            (np.array([one.mean(axis=1) for one in flows]), {"sequence": sequence, "year": year, "site": site}),
        ]
        pieces = pieces[1:] if self.step == "annual" else pieces + finer
        return pieces, (self.verification.run(Held(flows, block.start)) if self.verification else [], zeros)


def _write(
    driver: Driver, climate: Climate, start: int, step: Timestep, sources: Sources, writer: ResultWriter
) -> None:
    ((name, source),), run, ensemble = sources.items(), driver.run, driver.ensemble
    record, years = (ensemble.basin or ensemble).record, ensemble.years
    source, _ = in_climate(run, writer, name, source, climate, (ensemble.seed, ensemble.sequences, years))
    verification = Verification.define(record) if record.complete.sum() >= LEAST_YEARS else None
    sequences = _Sequences(source, ensemble.seed, years, record.sites, record.season_positions + 1, step, verification)
    sites, sums, zeros = len(record.sites), Sums(), 0
    writer.labels("/flows/sites", record.sites, "site")
    steps: list[Timestep] = ["monthly", step] if ensemble.stepping else [step]
    timelines = [Timeline(one, start, years) for one in steps]
    scales = {steps[0]: len(timelines[0]), "annual": years, step: len(timelines[-1])}
    _write_dates(run, writer, timelines)
    specs = [
        DatasetSpec(
            f"/flows/{scale}",
            {"sequence": ensemble.sequences, STEP_NAMES[scale]: count, "site": sites},
            FLOW,
            f"flows/{scale}.parquet",
            "flow",
        )
        for scale, count in scales.items()
    ]

    def add(extra: tuple[Sums, int]) -> None:
        nonlocal sums, zeros
        sums, zeros = verification.merge(sums, extra[0]) if verification else [], zeros + extra[1]

    # A sequence's sums of products between sites are as large as so many more years of its flows.
    values = ensemble.steps_a_year * sites + -(-record.seasons * sites * (sites + 10) // years)
    write_bulk(run, writer, "sequences", specs, sequences.pieces, driver.span(source, values, values), add)
    driver.warn_of_zeros(name, zeros)
    run.summary["set_to_zero"] = zeros
    if verification is None:
        return
    observed = verification.figures(verification.run(Held([record.complete_flows()])))
    generated = verification.figures(sums)
    _write_verification(writer, sequences, observed, generated)
    run.summary["annual_errors"], off = annual_errors(observed, generated)
    if len(off) and not climate.is_changed:
        named = some(repr(record.sites[k]) for k in off)
        run.findings.warn(f"the mean of {named} is over 20 % off the record's; see flows/verification.parquet")


def _write_dates(run: Run, writer: ResultWriter, timelines: list[Timeline]) -> None:
    """ISO dates end with the year 9999, and sequences that go further have their first month alone."""
    months, *_, finest = *timelines, timelines[-1]
    run.summary["start"] = month_name(months.first_month)
    if months.first_month + 12 * months.years > 12 * 10_000:
        return
    writer.labels("/flows/dates", finest.dates[:-1].astype(str).tolist(), STEP_NAMES[finest.step])
    for timeline in timelines:
        name, steps = STEP_NAMES[timeline.step], np.arange(len(timeline))
        keys = (
            {"year": steps // 12, "month": (months.first_month + steps) % 12 + 1}
            if timeline.step == "monthly"
            else {name: steps}
        )
        dates = {"start_date": timeline.dates[:-1], "end_date": timeline.dates[1:]}
        writer.table(f"labels/{name}s.parquet", {**keys, **dates})


def _write_verification(
    writer: ResultWriter, sequences: _Sequences, observed: Mapping[str, Floats], generated: Mapping[str, Floats]
) -> None:
    for name, values in observed.items():
        if len(sequences.months) == 1 and name.startswith("monthly"):
            continue
        (scale, statistic), paired, cells = name.split("/"), values.ndim == 3, np.ones(values.shape, bool)
        at = season, site, *other = np.nonzero(np.tril(cells, -1) if paired else cells)
        both = np.column_stack([values[at], generated[name][at]])
        units = FLOW if statistic in ("mean", "std") else "1"
        writer.array(f"/flows/verification/{name}", both, ("row", "observed_generated"), units)
        writer.table(
            "flows/verification.parquet",
            {
                "scale": Labels(0, [scale]),
                "statistic": Labels(0, [statistic]),
                "month": np.zeros_like(season) if scale == "annual" else sequences.months[season],
                "site": Labels(site, sequences.sites),
                "other_site": Labels(other[0], sequences.sites) if paired else Labels(0, [""]),
                "observed": both[:, 0],
                "generated": both[:, 1],
            },
        )


def dates_caution(summary: Mapping[str, Any]) -> str:
    start = f", from {summary['start']}," if "start" in summary else ""
    return (
        f"the dates{start} are only labels: each sequence starts as any year might, and ignores the recent flows; "
        "`simulate` goes on from those"
    )


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from ensemble_lines(summary, settings)
    yield f"dates      {dates_caution(summary)}"
    if (errors := summary.get("annual_errors")) and "climate" not in summary and not settings.get("predictive"):
        yield (
            f"annual     each site's mean is within {errors['mean_in_deviations']:.2f} standard deviations of the "
            f"record's, its standard deviation within {percent(errors['std'])}, and its lag-1 correlation within "
            f"{errors['lag_1']:.2f}"
        )
