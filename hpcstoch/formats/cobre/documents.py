"""The parts of Cobre's JSON files that the stochastic layer reads. The solver's own fields are passed over."""

from datetime import date
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from hpcstoch.core.case import DEFAULT_PENALTY
from hpcstoch.core.choices import (
    MAX_COUNT,
    MAX_ORDER,
    MAX_SEED,
    MAX_STAGES,
    EntityClass,
    LoadScheme,
    NoiseMethod,
    NonNegativity,
    OrderSelection,
    Scheme,
)
from hpcstoch.core.names import nearest
from hpcstoch.formats.document import Closed, Document


def _date(text: Any) -> date:
    try:
        return date.fromisoformat(text)
    except (TypeError, ValueError):
        raise ValueError("it must be a date, YYYY-MM-DD") from None


def _years(years: Any) -> Any:
    if not isinstance(years, dict):
        return years
    first, last = years.get("from"), years.get("to")
    if not (type(first) is type(last) is int and 1 <= first <= last <= 9999):
        raise ValueError(f'is {years}; a range must be {{"from": YEAR, "to": YEAR}}, in that order')
    return list(range(first, last + 1))


Date = Annotated[date, BeforeValidator(_date)]
Id = Annotated[int, Field(ge=-MAX_COUNT, le=MAX_COUNT)]
Count = Annotated[int, Field(ge=1, le=MAX_COUNT)]
Seed = Annotated[int, Field(ge=-(2**63), le=MAX_SEED)]
Month = Annotated[int, Field(ge=1, le=12)]
Day = Annotated[int, Field(ge=1, le=31)]
Flow = Annotated[float, Field(gt=-1e100, lt=1e100)]
Positive = Annotated[float, Field(gt=0)]


class Watched(Document):
    """A section that shapes the stochastic layer, so a key that is neither ours nor the solver's gets a warning."""

    place: ClassVar[str]
    solver_keys: ClassVar[tuple[str, ...]]

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, content: Any, info: ValidationInfo) -> Any:
        if not isinstance(content, dict):
            return content
        known = [*cls.model_fields, *cls.solver_keys]
        for key in sorted(content.keys() - known):
            if info.context:
                info.context(f"{cls.place} has the unknown key {key!r}, which is ignored{nearest(key, known)}")
        return {key: value for key, value in content.items() if value is not None}


class InflowSource(Closed):
    scheme: Scheme = "in_sample"


class OtherSource(Closed):
    scheme: LoadScheme = "in_sample"


class Openings(Closed):
    source: Literal["generated", "file"] = "generated"


class ScenarioSource(Closed):
    seed: Seed | None = None
    inflow: InflowSource = Field(default_factory=InflowSource)
    load: OtherSource = Field(default_factory=OtherSource)
    ncs: OtherSource = Field(default_factory=OtherSource)
    historical_years: Annotated[list[Id], BeforeValidator(_years), Field(min_length=1)] | None = None
    openings: Openings = Field(default_factory=Openings)


class Counts(Document):
    forward_passes: Count | None = None
    num_scenarios: Annotated[int, Field(ge=0, le=MAX_COUNT)] | None = None


class Selection(Watched, Counts):
    place, solver_keys = "selection", ("first_iteration_trial_storage",)
    method: str = "sampled"


class Phase(Counts):
    selection: Selection = Field(default_factory=Selection)
    scenario_source: ScenarioSource | None = None


class Training(Phase):
    tree_seed: Seed | None = None


class InflowNonNegativity(Closed):
    method: NonNegativity | None = None
    penalty_cost: Annotated[float, Field(ge=0)] = DEFAULT_PENALTY


class InflowResidual(Closed):
    distribution: Literal["normal", "lognormal_3p"] = "normal"


class Modeling(Watched):
    place, solver_keys = "modeling", ("cost_scale_factor",)
    inflow_residual: InflowResidual = Field(default_factory=InflowResidual)
    inflow_non_negativity: InflowNonNegativity = Field(default_factory=InflowNonNegativity)


class YearRange(Document):
    first: Id = Field(alias="from")
    last: Id = Field(alias="to")

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, content: Any, info: ValidationInfo) -> Any:
        if not isinstance(content, dict) or content.keys() != {"from", "to"}:
            raise ValueError('must be {"from": YEAR, "to": YEAR}')
        return content


class EstimationSection(Closed):
    history_years: YearRange | None = None
    order_selection: OrderSelection = "pacf"
    max_order: Annotated[int, Field(ge=0, le=MAX_ORDER)] = 6
    max_coefficient_magnitude: Positive | None = None
    min_observations_per_season: Annotated[int, Field(ge=0)] = 30


class Config(Document):
    training: Training = Field(default_factory=Training)
    simulation: Phase = Field(default_factory=Phase)
    modeling: Modeling = Field(default_factory=Modeling)
    estimation: EstimationSection = Field(default_factory=EstimationSection)


class Season(Document):
    id: Annotated[int, Field(ge=0, le=MAX_COUNT)]
    month_start: Month
    day_start: Day = 1
    month_end: Month | None = None
    day_end: Day = 31


class SeasonDefinitions(Document):
    cycle_type: Literal["monthly", "weekly", "custom"]
    seasons: Annotated[list[Season], Field(min_length=1)]


class Block(Document):
    id: Id
    hours: Positive


class PreStudyStage(Document):
    id: Id
    start_date: Date
    end_date: Date
    season_id: Id | None = None


class StudyStage(PreStudyStage):
    id: Annotated[int, Field(ge=0, le=MAX_COUNT)]
    blocks: list[Block] = Field(default_factory=list)
    num_scenarios: Count | None = None
    num_openings: Count | None = None
    sampling_method: NoiseMethod = "saa"


class PolicyNode(Document):
    id: Id
    stage_id: Id
    scenario_id: Id | None = None


class Transition(Document):
    source_id: Id
    target_id: Id
    probability: float = 1.0


class PolicyGraph(Document):
    type: str = "finite_horizon"
    nodes: list[PolicyNode] = Field(default_factory=list)
    transitions: list[Transition] = Field(default_factory=list)


class Stages(Document):
    policy_graph: PolicyGraph = Field(default_factory=PolicyGraph)
    stages: Annotated[list[StudyStage], Field(min_length=1, max_length=MAX_STAGES)]
    pre_study_stages: list[PreStudyStage] = Field(default_factory=list)
    season_definitions: SeasonDefinitions | None = None
    scenario_source: Any = None


class HydroPenalties(Document):
    inflow_nonnegativity_cost: Annotated[float, Field(ge=0)] | None = None


class SharedHydroPenalties(HydroPenalties):
    fpha_violation_cost: Any = None  # Novomodelo requires it and Cobre refuses it, so it tells their cases apart.


class Penalties(Document):
    hydro: SharedHydroPenalties = Field(default_factory=SharedHydroPenalties)


class Entity(Document):
    id: Id
    name: Annotated[str, Field(pattern=r"^[^\x00]*$")] = ""
    operational_start_date: Date = date.min


class Hydro(Entity):
    penalties: HydroPenalties = Field(default_factory=HydroPenalties)


class NonControllable(Entity):
    max_generation_mw: Annotated[float, Field(ge=0)]


class Hydros(Document):
    hydros: list[Hydro]


class Buses(Document):
    buses: list[Entity]


class NonControllables(Document):
    non_controllable_sources: list[NonControllable]


class PastInflows(Document):
    hydro_id: Id
    values_m3s: Annotated[list[Flow], Field(max_length=1000)]
    season_ids: list[Id] | None = None


class Observation(Document):
    start_date: Date
    end_date: Date
    value_m3s: Flow


class RecentObservation(Observation):
    hydro_id: Id


class HydroBoundary(Document):
    hydro_id: Id
    recent_inflows: list[Observation] = Field(default_factory=list)


class BoundaryConditions(Document):
    hydros: list[HydroBoundary] = Field(default_factory=list)


class InitialConditions(Document):
    past_inflows: list[PastInflows] = Field(default_factory=list)
    recent_observations: list[RecentObservation] = Field(default_factory=list)


class BlockFactor(Document):
    block_id: Id
    factor: Positive


class StageFactors(Document):
    stage_id: Id
    block_factors: list[BlockFactor]


class BusFactors(StageFactors):
    bus_id: Id


class SourceFactors(StageFactors):
    ncs_id: Id


class LoadFactors(Document):
    load_factors: list[BusFactors]


class NcsFactors(Document):
    non_controllable_factors: list[SourceFactors]


class Member(Document):
    type: EntityClass
    id: Id


class CorrelationGroup(Document):
    name: str = ""
    entities: Annotated[list[Member], Field(min_length=1)]
    matrix: list[list[Annotated[float, Field(ge=-1, le=1)]]]


class Profile(Document):
    correlation_groups: list[CorrelationGroup]


class ScheduleEntry(Document):
    stage_id: Id
    profile_name: str


class CorrelationFile(Closed):
    method: Literal["spectral", "cholesky"] = "spectral"
    profiles: Annotated[dict[str, Profile], Field(min_length=1)]
    schedule: list[ScheduleEntry] = Field(default_factory=list)
