"""From INPUT and the options to a Case."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from hpcstoch.case import DEFAULT_PENALTY, Case, Entities, Marginals, Source
from hpcstoch.choices import ENTITY_CLASSES, EntityClass, Scheme
from hpcstoch.errors import Findings, InputError
from hpcstoch.flow_record import FlowRecord
from hpcstoch.formats.cobre.reader import Needs, read_case
from hpcstoch.formats.validation import check_site_count
from hpcstoch.horizon import Horizon, Period, Stage
from hpcstoch.seasons import MONTHS
from hpcstoch.studies.options import SimulateOptions
from hpcstoch.studies.records import Input, case_at, label_of, load_record, refuse_reading_options
from hpcstoch.studies.reshape import restaged, with_sites

TABLE_STAGES, TABLE_OPENINGS, TABLE_SCENARIOS = 60, 50, 1000


def load_case(source: Input, options: SimulateOptions, needs: Needs, findings: Findings) -> Case:
    needs = replace(needs, schemes=_schemes(options), seed_given="seed" in options)
    if (folder := case_at(source)) is None:
        case = _table_case(load_record(source, options, findings), options)
        if needs.phases and needs.schemes.get("inflow") == "external":
            raise InputError(
                f"{label_of(source)}: is a flow table; the external scheme needs a Cobre case with external scenarios"
            )
        return _with_settings(case, options, findings)
    refuse_reading_options(options, f"{folder} is a Cobre case")
    case = _with_settings(read_case(folder, findings, needs), options, findings)
    if "sites" in options:
        case = with_sites(case, options["sites"])
    check_site_count(folder, len(case.hydros))
    if "stages" in options or "start" in options:
        case = restaged(case, _start(options), options.get("stages"), findings)
    return case


def _start(options: SimulateOptions) -> date | None:
    if "start" not in options:
        return None
    text = options["start"]
    try:
        start = date.fromisoformat(text + "-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
    except ValueError:
        raise InputError(f"--start is {text!r}; it must be a month, YYYY-MM, or a date, YYYY-MM-DD") from None
    if not 100 <= start.year <= 9900:
        raise InputError(f"--start is {text!r}; it must be in the years 100 to 9900")
    return start


def _table_case(table: FlowRecord, options: SimulateOptions) -> Case:
    start = _start(options)
    if start is not None and start.day != 1:
        raise InputError(f"--start is {start}; a flow table's stages are months, so give YYYY-MM")
    month = int(table.months[-1]) + 1 if start is None else MONTHS.period_at(start)
    return case_of_table(table, month, options.get("stages", TABLE_STAGES))


def case_of_table(table: FlowRecord, month: int, count: int) -> Case:
    """With `count` stages from this period of MONTHS."""
    first = Period(0, month)
    like = Stage(0, *MONTHS.span(first.number), first, openings=TABLE_OPENINGS)
    stages = Horizon((MONTHS,), ()).whole_periods(first, count, like, 0)
    source = Source(TABLE_SCENARIOS, dict.fromkeys(ENTITY_CLASSES, "out_of_sample"))
    return Case(
        layout="table",
        horizon=Horizon((MONTHS,), stages),
        hydros=Entities(tuple(range(len(table.sites))), table.sites),
        history=table.monthly("a PAR model needs a row for each month"),
        penalty=np.full(len(table.sites), DEFAULT_PENALTY),
        loads=Marginals.none(len(stages)),
        ncs=Marginals.none(len(stages)),
        training=source,
        simulation=source,
        checksums=table.checksums,
        table=table,
    )


def _schemes(options: SimulateOptions) -> dict[EntityClass, Scheme]:
    """`scheme` is for every class if it draws noise, and for inflow alone if it replays a file."""
    schemes: dict[EntityClass, Scheme] = {}
    if scheme := options.get("scheme"):
        schemes = dict.fromkeys(ENTITY_CLASSES if scheme.endswith("_sample") else ENTITY_CLASSES[:1], scheme)
    if "load_scheme" in options:
        schemes["load"] = options["load_scheme"]
    if "ncs_scheme" in options:
        schemes["ncs"] = options["ncs_scheme"]
    return schemes


def _with_settings(case: Case, options: SimulateOptions, findings: Findings) -> Case:
    def overridden(source: Source) -> Source:
        return replace(
            source,
            scenarios=options.get("scenarios", source.scenarios),
            schemes={**source.schemes, **_schemes(options)},
            seed=options.get("seed", source.seed),
            in_sample_seed=options.get("seed"),
        )

    estimation, horizon, openings = case.estimation, case.horizon, case.openings
    if redrawn := [name for name in ("openings", "method", "tree_seed") if name in options]:
        stages = tuple(
            replace(stage, openings=options.get("openings", stage.openings), method=options.get("method", stage.method))
            for stage in horizon.stages
        )
        horizon = replace(horizon, stages=stages)
        if openings is not None:
            flag = redrawn[0].replace("_", "-")
            findings.warn(f"scenarios/noise_openings.parquet is not used, because --{flag} asks for a new tree")
            openings = None
    return replace(
        case,
        horizon=horizon,
        openings=openings,
        estimation=replace(
            estimation,
            order_selection=options.get("order_selection", estimation.order_selection),
            max_order=options.get("max_order", estimation.max_order),
            residual_std=options.get("residual_std", estimation.residual_std),
        ),
        training=overridden(case.training),
        simulation=overridden(case.simulation),
        tree_seed=options.get("tree_seed", case.tree_seed),
        non_negativity=options.get("non_negativity", case.non_negativity),
        residuals=options.get("residuals", case.residuals),
    )
