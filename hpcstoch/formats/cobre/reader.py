"""A case directory as a Case. Each part is read even if another fails, so that one pass finds every problem."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import get_args

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.case import Case, Correlation, Entities, Estimation, Marginals, Sampling, SuppliedModel
from hpcstoch.core.choices import DEFAULT_SEED, ENTITY_CLASSES, MAX_ORDER, EntityClass, Phase
from hpcstoch.core.dated_flows import DatedFlows
from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.horizon import Horizon, Stage
from hpcstoch.formats.cobre import correlation, documents, graph, history, inflow_model, marginals, samples, stages
from hpcstoch.formats.cobre.folder import CaseFolder
from hpcstoch.formats.cobre.needs import Needs
from hpcstoch.formats.cobre.outputs import ANNUAL_COLUMNS, external_file
from hpcstoch.formats.cobre.registry import Registry
from hpcstoch.formats.cobre.sources import CONFIG, read_source
from hpcstoch.formats.cobre.tables import CaseTable, Key

_PENALTIES = "penalties.json"


def read_case(root: Path, findings: Findings, needs: Needs) -> Case:
    return _Reader(CaseFolder(root, findings), needs).case()


class _Reader:
    """A part reads its own file before it asks for other parts, so each file is checked even if those are broken."""

    def __init__(self, folder: CaseFolder, needs: Needs) -> None:
        self.folder, self.findings, self.needs = folder, folder.findings, needs
        self.registry = Registry(folder, needs.sites)
        self._external_tables: dict[EntityClass, CaseTable] = {}

    def case(self) -> Case:
        for part in (
            *("config", "sources", "horizon", "penalty", "history", "recent", "stats", "coefficients", "annual"),
            *("loads", "ncs", "correlation", "openings", "external", "trained_horizon"),
        ):
            with self.findings.collecting():
                getattr(self, part)
        self.findings.raise_errors()

        section, tree_seed, modeling = self.config.estimation, self.config.training.tree_seed, self.config.modeling
        novomodelo, years = self.is_novomodelo, section.history_years
        return Case(
            layout="novomodelo" if novomodelo else "cobre-0.18" if self.is_new else "cobre-0.9",
            horizon=self.trained_horizon,
            hydros=self.registry.entities("inflow"),
            history=self.history,
            penalty=self.penalty,
            loads=self.loads,
            ncs=self.ncs,
            training=self.sources["training"],
            simulation=self.sources["simulation"],
            checksums=dict(sorted(self.folder.checksums.items())),
            recent=self.recent,
            supplied=SuppliedModel(self.stats, *self.coefficients, self.annual),
            correlation=self.correlation,
            openings=self.openings,
            external=self.external,
            estimation=Estimation(
                section.order_selection,
                section.max_order,
                "implied" if self.is_new else "yule_walker",
                section.max_coefficient_magnitude,
                section.min_observations_per_season,
                history_years=(years.first, years.last) if years else None,
                correlation_of="observations" if novomodelo else "residuals",
                fitting_rules="novomodelo" if novomodelo else "cobre",
            ),
            # Cobre drops a seed's sign.
            tree_seed=DEFAULT_SEED if tree_seed is None else abs(tree_seed),
            moment_matching=novomodelo,
            non_negativity=modeling.inflow_non_negativity.method
            or ("truncation_with_penalty" if novomodelo else "penalty"),
            residuals="normal" if modeling.inflow_residual.distribution == "normal" else "lognormal",
        )

    @cached_property
    def config(self) -> documents.Config:
        return self.folder.document(CONFIG, documents.Config)

    @cached_property
    def stages_document(self) -> documents.Stages:
        return self.folder.document(stages.FILE, documents.Stages)

    @property
    def is_new(self) -> bool:
        """Whether the layout is Cobre 0.18's, or Novomodelo's, which grew from it."""
        declared = self.stages_document.stages
        if any(stage.num_openings for stage in declared):
            return True
        return bool(self.stages_document.policy_graph.nodes) and not any(stage.num_scenarios for stage in declared)

    @cached_property
    def is_novomodelo(self) -> bool:
        with self.findings.collecting():
            return self.is_new and (self.folder.has(history.BOUNDARY) or self.penalties.fpha_violation_cost is not None)
        return False

    @cached_property
    def horizon(self) -> Horizon:
        """With a pre-study stage for each earlier id in the statistics, since Cobre's exports have undeclared ones."""
        horizon = stages.read_horizon(self.folder, self.stages_document, novomodelo=self.is_novomodelo)
        first, earlier = horizon.stages[0], {stage.id: stage for stage in horizon.pre_study}
        with self.findings.collecting():
            for stage_id in [] if self.stats_table is None else np.unique(self.stats_table["stage_id"]).tolist():
                if first.id - MAX_ORDER <= stage_id < first.id:
                    period = first.period.shifted(stage_id - first.id)
                    earlier.setdefault(stage_id, Stage(stage_id, *horizon.span(period), period))
        return replace(horizon, pre_study=tuple(earlier[stage_id] for stage_id in sorted(earlier)))

    @cached_property
    def trained_horizon(self) -> Horizon:
        """With the number of external scenarios that each stage trains on, where that decides the tree."""
        horizon, schemes = self.horizon, self.sources["training"].schemes
        external = [name for name in ENTITY_CLASSES if schemes[name] == "external"]
        bare = [s.id for s in self.stages_document.stages if not (s.num_openings or s.num_scenarios)]
        if bare and self.stages_document.policy_graph.nodes and not external and not self.folder.flawed:
            self.folder.error(
                stages.FILE, f"stage {some(bare)} needs num_openings, since no training scheme is external"
            )
        external = [name for name in external if self.needs.schemes.get(name, "external") == "external"]
        if not self.needs.tree or not external or self.openings is not None:
            return horizon
        try:
            counts = samples.scenario_counts(self.external_table(external[0]), horizon).tolist()
        except InputError as error:
            self.findings.warn(f"{error.problems[0]}; so the tree has the openings that are declared")
            return horizon
        limited = (replace(s, external_scenarios=n or None) for s, n in zip(horizon.stages, counts, strict=True))
        return replace(horizon, stages=tuple(limited))

    @property
    def stage_key(self) -> Key:
        return Key("stage_id", [stage.id for stage in self.horizon.all_stages], "an id in stages.json")

    def stochastic(self, entity_class: EntityClass) -> Entities:
        if entity_class == "inflow":
            return self.registry.entities("inflow")
        return (self.loads if entity_class == "load" else self.ncs).entities

    @cached_property
    def sources(self) -> dict[Phase, Sampling]:
        return {
            phase: read_source(
                self.folder, self.config, phase, self.needs, is_new=self.is_new, has_paths=self.paths is not None
            )
            for phase in get_args(Phase)
        }

    @cached_property
    def paths(self) -> Ints | None:
        return graph.scenario_paths(self.folder, self.stages_document) if self.needs.phases else None

    @cached_property
    def penalties(self) -> documents.SharedHydroPenalties:
        has_file = self.folder.has(_PENALTIES)
        return (self.folder.document(_PENALTIES, documents.Penalties) if has_file else documents.Penalties()).hydro

    @cached_property
    def penalty(self) -> Floats:
        """A hydro's own cost, else that in penalties.json, else that in config.json."""
        shared = self.penalties.inflow_nonnegativity_cost
        own = [hydro.penalties.inflow_nonnegativity_cost for hydro in self.registry.hydros]
        fallback = self.config.modeling.inflow_non_negativity.penalty_cost if shared is None else shared
        return np.array([fallback if cost is None else cost for cost in own], np.float64)

    @cached_property
    def history(self) -> DatedFlows | None:
        if not self.folder.has(history.HISTORY):
            return None
        table = history.history_table(self.folder)
        return history.read_history(
            table, self.registry.key("inflow"), self.horizon, self.stages_document, self.findings
        )

    @cached_property
    def recent(self) -> tuple[DatedFlows, ...]:
        if self.folder.has(history.BOUNDARY) and self.is_novomodelo:
            if self.folder.has(history.INITIAL):
                self.folder.error(history.BOUNDARY, f"takes the place of {history.INITIAL}; keep one of the two")
            boundary = self.folder.document(history.BOUNDARY, documents.BoundaryConditions)
            return history.read_boundary(self.folder, boundary, self.registry.key("inflow"), self.horizon)
        if not self.folder.has(history.INITIAL):
            return ()
        initial = self.folder.document(history.INITIAL, documents.InitialConditions)
        return history.read_recent(self.folder, initial, self.registry.key("inflow"), self.horizon)

    @cached_property
    def stats_table(self) -> CaseTable | None:
        return inflow_model.stats_table(self.folder) if self.folder.has(inflow_model.STATS) else None

    @cached_property
    def stats(self) -> Floats | None:
        if self.stats_table is None:
            return None
        return inflow_model.read_stats(
            self.stats_table, self.stage_key, self.registry.key("inflow"), len(self.horizon.pre_study)
        )

    @cached_property
    def coefficients(self) -> tuple[Floats | None, Floats | None]:
        """And their residual ratios, where the file has them."""
        if not self.folder.has(inflow_model.COEFFICIENTS):
            return None, None
        table = self._without_lag_seasons(inflow_model.coefficients_table(self.folder))
        arguments = (table, self.stage_key, self.registry.key("inflow"), self.findings)
        if self.is_novomodelo and "residual_std_ratio" in table.columns:
            self.folder.warn(inflow_model.COEFFICIENTS, "Novomodelo refuses the column residual_std_ratio; remove it")
        ratios = inflow_model.read_ratios(*arguments) if "residual_std_ratio" in table.columns else None
        return inflow_model.read_coefficients(*arguments), ratios

    @cached_property
    def annual(self) -> Floats | None:
        if not self.folder.has(inflow_model.ANNUAL):
            return None
        table = self._without_lag_seasons(inflow_model.annual_table(self.folder))
        grid = table.grid([self.stage_key, self.registry.key("inflow")], *ANNUAL_COLUMNS)
        return grid if len(table["stage_id"]) else None

    def _without_lag_seasons(self, table: CaseTable) -> CaseTable:
        """Rows of undeclared pre-study stages mean nothing without statistics for those stages."""
        known, first = self.stage_key.ids, self.horizon.stages[0].id
        stray = (table["stage_id"] < first) & ~np.isin(table["stage_id"], known)
        if not stray.any():
            return table
        ids = some(np.unique(table["stage_id"][stray]))
        self.findings.warn(
            f"{table.path}: stage_id {ids} is before the study and has no statistics; its rows are not used"
        )
        return table.without(stray)

    @cached_property
    def loads(self) -> Marginals:
        return self._marginals("load")

    @cached_property
    def ncs(self) -> Marginals:
        return self._marginals("ncs")

    def _marginals(self, name: EntityClass) -> Marginals:
        files = marginals.FILES[name]
        table = marginals.marginals_table(self.folder, name) if self.folder.has(files.stats) else None
        # In 0.18, training on external scenarios gives every entity of the class a place in the tree.
        every = self.is_new and self.sources["training"].schemes[name] == "external"
        if table is None and not every:
            return Marginals.none(len(self.horizon.stages))
        entities = self.registry.entities(name)
        scale = (
            np.array([p.max_generation_mw for p in self.registry.plants]) if name == "ncs" else np.ones(len(entities))
        )
        if table is None:
            self.folder.warn(files.stats, f"is missing, so {name} is 0 under any scheme but external")
            mean, std = np.zeros((2, len(self.horizon.stages), len(entities)))
            found = Marginals(entities, mean, std, scale)
        else:
            keys = (self.stage_key, self.registry.key(name))
            found = marginals.read_marginals(table, name, entities, scale, keys, self.horizon, every)
        if not self.folder.has(files.factors):
            return found
        factors = marginals.read_block_factors(self.folder, name, self.registry.key(name), found.entities, self.horizon)
        return replace(found, block_factors=factors)

    @cached_property
    def correlation(self) -> Correlation | None:
        # Cobre's guide puts the file in the case directory in one place, but Cobre reads it from scenarios/ alone.
        if self.folder.has("correlation.json"):
            self.folder.warn("correlation.json", "is not read here; move it into scenarios/")
        if not self.folder.has(correlation.FILE):
            return None
        document = self.folder.document(correlation.FILE, documents.CorrelationFile)
        known = {name: self.registry.key(name) for name in ENTITY_CLASSES}
        stochastic = {name: self.stochastic(name) for name in ENTITY_CLASSES}
        return correlation.read_correlation(self.folder, document, known, stochastic, self.horizon)

    @cached_property
    def openings(self) -> tuple[Floats, ...] | None:
        if not self.needs.tree:
            return None
        source = self.config.training.scenario_source
        asked, present = source is not None and source.openings.source == "file", self.folder.has(samples.OPENINGS)
        if asked or (present and not self.is_new):
            table = samples.openings_table(self.folder)
            entities = sum(len(self.stochastic(name)) for name in ENTITY_CLASSES)
            return samples.read_openings(table, self.horizon, self.is_new, entities, self.findings)
        if present:
            setting = 'training.scenario_source.openings to {"source": "file"}'
            self.folder.warn(samples.OPENINGS, f"is not used, as in Cobre 0.18; to use it, set {setting}")
        return None

    @cached_property
    def external(self) -> dict[EntityClass, Floats]:
        pools = {}
        for name in ENTITY_CLASSES:
            schemes = [self.needs.schemes.get(name, self.sources[phase].schemes[name]) for phase in self.needs.phases]
            with self.findings.collecting():
                wanted = "external" in schemes
                if wanted and (self.folder.has(external_file(name)) or len(self.stochastic(name))):
                    table = self.external_table(name)
                    pools[name] = samples.read_external(
                        table,
                        name,
                        self.registry.key(name),
                        self.stochastic(name),
                        self.horizon,
                        self.paths,
                        self.findings,
                    )
        return pools

    def external_table(self, name: EntityClass) -> CaseTable:
        if name not in self._external_tables:
            self._external_tables[name] = samples.external_table(self.folder, name)
        return self._external_tables[name]
