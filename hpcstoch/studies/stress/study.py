"""Preparing a `stress` study, dealing its climates and sequences to the ranks, and writing its surface."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from hpcstoch.analyses.analysis import Generated
from hpcstoch.analyses.storage.definition import RELIABILITIES, Storage
from hpcstoch.core.arrays import Floats
from hpcstoch.core.calendar import MONTHS
from hpcstoch.core.errors import InputError, some
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.engine.climates import Changer, Climate, warn_if_missed
from hpcstoch.engine.ensemble import Ensemble, ensemble_lines, purpose_of
from hpcstoch.engine.fitting import Fitted
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.run import Plan, Run, plain, plain_lists
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.generator import Generator
from hpcstoch.numerics.elementary import log
from hpcstoch.studies.drought.record import write_record
from hpcstoch.studies.drought.study import define_droughts
from hpcstoch.studies.storage.study import define_storage
from hpcstoch.studies.storage.wording import DESIGN
from hpcstoch.studies.stress import wording
from hpcstoch.studies.stress.options import GRID_OPTIONS, OWN_OPTIONS, SIZES
from hpcstoch.studies.stress.responses import Columns, DroughtResponse, Point, Response, StorageResponse

_UNCHANGED = (1.0, 1.0, 1.0)


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    analysis = _analysis_of(options)
    for name, default in zip(("sequences", "years"), SIZES[analysis], strict=True):
        options.setdefault(name, default)
    if analysis == "drought":
        ensemble, droughts, settings, checksums = define_droughts(source, options, run)
    else:
        (ensemble, storage, settings), checksums = define_storage(source, options, run), {}
    settings |= {"analysis": analysis} | {one.name: np.unique(options[one.name]).tolist() for one in GRID_OPTIONS}

    if np.size(options["scale_mean"]) == len(MONTHS):
        run.findings.warn(
            f"{setting('scale_mean')} has 12 factors, which are 12 climates here; to `storage`, `drought` and "
            "`generate` they would be the months of one climate"
        )

    def drought_response(writer: ResultWriter) -> Response:
        each, units = settings["at"] == "each", settings["severity_units"]
        places = write_record(run, ensemble.record, ensemble.observed, droughts, each, units, writer)
        run.summary["places"] = {place.name: place.record for place in places}
        if not settings["severity"] and any(place.worst is None for place in places):
            raise InputError(f"the record has no drought to ask about; give a severity with {setting('severity')}")
        severities = [np.array(settings["severity"] or [place.worst]) for place in places]
        return DroughtResponse(droughts, severities, ensemble.sequences * ensemble.years, ensemble.seed)

    def write(fitted: dict[str, Fitted], writer: ResultWriter) -> None:
        response = (
            drought_response(writer) if analysis == "drought" else StorageResponse(storage, RELIABILITIES[DESIGN])
        )
        run.summary["frameworks"] = {
            name: _write_surface(ensemble, settings, name, one, response, writer) for name, one in fitted.items()
        }

    return ensemble.plan(
        settings, write, 0, checksums, purpose_of(settings, {"drought": "droughts"}.get(analysis, analysis))
    )


def _analysis_of(options: Settings) -> str:
    given = {name: [option.name for option in own if option.name in options] for name, own in OWN_OPTIONS.items()}
    analysis = options["analysis"] or ("storage" if given["storage"] else "drought")
    for other, names in given.items():
        if names and other != analysis:
            raise InputError(
                f"{some(map(setting, names))} is for {setting('analysis', other)}, and this is of {analysis}"
            )
    return analysis


def _calibrated(changer: Changer, sequences: int, years: int, climate: Climate) -> tuple[Any, Floats, int]:
    """The block function for one variation and length of dry spells. Only what is small of it is returned."""
    changed = changer.changed(climate)
    return changer.stretch_of(changed), *changer.achieved(changed, sequences, years)


def _responded(
    response: Response, generators: list[Generator], seed: int, years: int, block: tuple[int, range]
) -> tuple[Any, int]:
    """The block function, for a point's number and some of its sequences."""
    sequences = Generated(generators[block[0]], seed, block[1], years)
    return response.reduce(sequences), sequences.set_to_zero


def _write_surface(
    ensemble: Ensemble, settings: dict[str, Any], name: str, fitted: Fitted, response: Response, writer: ResultWriter
) -> dict[str, Any]:
    """Returns the framework's summary, which is of the means alone, whether or not the grid has that line."""
    grid: list[Point] = list(product(*(settings[option.name] for option in GRID_OPTIONS)))
    line = [(mean, 1.0, 1.0) for mean in sorted({1.0, *settings["scale_mean"]})]
    found = _respond(ensemble, name, fitted, response, list(dict.fromkeys([_UNCHANGED, *grid, *line])))
    response.withhold(found)
    shape = [len(settings[option.name]) for option in GRID_OPTIONS]
    columns = {key: np.array([found[point][key] for point in grid]) for key in found[_UNCHANGED]}
    units = {"severity": "severity_units", **dict.fromkeys(("storage", "median_storage", "capacity"), "storage_units")}
    for key, values in columns.items():
        axes = [*(option.name for option in GRID_OPTIONS), "row"]
        writer.array(f"/stress/{name}/{key}", values.reshape(*shape, -1), axes, settings.get(units.get(key, ""), "1"))
    factors = {option.name: own[:, None] for option, own in zip(GRID_OPTIONS, np.array(grid).T, strict=True)}
    site = Labels(columns.pop("place"), settings.get("places") or list(ensemble.run.summary["places"]))
    writer.table("stress/surface.parquet", {**factors, **columns, "framework": Labels(0, [name]), "site": site})

    risks, means = np.array([found[point]["risk"] for point in line]), [point[0] for point in line]
    if "return_period_years" in columns and (columns["risk"] == 0.0).any():
        ensemble.run.findings.warn(
            f"{name}: in some climates no drought in {ensemble.sequences * ensemble.years:,} years was so severe, so "
            "their return period is given as NaN"
        )
    return {
        "unchanged": plain_lists(found[_UNCHANGED]),
        "doubles_at": [plain(_doubling(means, own)) for own in risks.T],
        "merges_at": [plain(_merging(means, own)) for own in risks.T],
        "withheld": int(np.isnan(columns["risk"]).any(axis=1).sum()),
    }


def _respond(
    ensemble: Ensemble, name: str, fitted: Fitted, response: Response, points: list[Point]
) -> dict[Point, Columns]:
    """The first point is the unchanged climate."""
    run, changer, size = ensemble.run, ensemble.changer(fitted), (ensemble.sequences, ensemble.years)
    climates = list(dict.fromkeys(Climate((1.0,), *point[1:]) for point in points))
    changer.check(max(climates, key=lambda climate: climate.dry_spells))
    calibrated = dict(
        zip(climates, run.runner("climates", partial(_calibrated, changer, *size), climates), strict=True)
    )
    for climate, (_, achieved, years) in calibrated.items():
        warn_if_missed(run.findings, name, climate, achieved, years, ensemble.record.sites)
    each = [calibrated[Climate((1.0,), *point[1:])] for point in points]
    if isinstance(storage := response.analysis, Storage):
        for point, own in sorted(zip(points, each, strict=True), key=lambda pair: (pair[0][2], -pair[0][0])):
            where = f" at {point[0]:g} times the mean or less" + f", with dry spells × {point[2]:g}" * (point[2] != 1.0)
            if storage.warn_of_overdraft(run.findings, where, point[0] * own[1][0]):
                break
    generators = [
        changer.changed(Climate(point[:1], *point[1:]), own[0]) for point, own in zip(points, each, strict=True)
    ]

    blocks, found, outcomes, unchanged = ensemble.blocks(response.analysis), dict[Point, Columns](), [], []

    def take(outcome: tuple[Any, int]) -> None:
        outcomes.append(outcome)
        if len(outcomes) == len(blocks):
            own, zeros = zip(*outcomes, strict=True)
            if not found:
                unchanged.extend(own)
                ensemble.warn_of_zeros(name, sum(zeros))
            point, (mean, cv) = points[len(found)], each[len(found)][1][:, -1]
            rows = response.rows(own, unchanged)
            achieved = {"achieved_mean": point[0] * mean, "achieved_cv": cv}
            found[point] = rows | {key: np.full(len(rows["risk"]), value) for key, value in achieved.items()}
            outcomes.clear()

    function = partial(_responded, response, generators, ensemble.seed, ensemble.years)
    run.runner.stream(name, function, list(product(range(len(points)), blocks)), take)
    return found


def _doubling(means: list[float], risks: Floats) -> float:
    """The factor under 1 at which the risk is first twice the unchanged one, straight in its logarithm. Else NaN."""
    start = means.index(1.0)
    for k in range(start - 1, -1, -1) if risks[start] > 0.0 else ():
        if np.isnan(risks[k]):
            break
        if risks[k] >= 2.0 * risks[start]:
            wetter = max(risks[k + 1], risks[start])
            share = log(2.0 * risks[start] / wetter) / log(risks[k] / wetter)
            return means[k + 1] + share * (means[k] - means[k + 1])
    return np.nan


def _merging(means: list[float], risks: Floats) -> float:
    """Give the largest factor up to 1 that has no risk, since its droughts run together. With none it is NaN."""
    return max(
        (mean for mean, risk in zip(means, risks, strict=True) if mean <= 1.0 and np.isnan(risk)), default=np.nan
    )


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from ensemble_lines(summary, settings)
    yield f"climates   {wording.grid_words(settings)}, each with the same random numbers"
    for k, sentence in enumerate(wording.sentences(summary, settings)[: wording.MOST_SENTENCES]):
        yield f"{'answer' * (k == 0):<11}{sentence}"
    if left := wording.withheld(summary):
        yield f"left out   {left}"
    yield f"caution    {wording.caution(settings)}"
