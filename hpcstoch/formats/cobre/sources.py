"""config.json's scenario sources: where the scenarios of training and of simulation come from, and how many."""

from hpcstoch.core.case import Sampling
from hpcstoch.core.choices import ENTITY_CLASSES, EntityClass, Phase, Scheme
from hpcstoch.core.spelling import setting
from hpcstoch.formats.cobre.documents import Config, ScenarioSource
from hpcstoch.formats.cobre.folder import CaseFolder
from hpcstoch.formats.cobre.needs import Needs

CONFIG = "config.json"
_COBRE_SCENARIOS = 2000


def read_source(
    folder: CaseFolder, config: Config, phase: Phase, needs: Needs, *, is_new: bool, has_paths: bool
) -> Sampling:
    """`has_paths` if the external scenarios are to follow the paths of a policy graph."""
    own, needed = getattr(config, phase), phase in needs.phases
    owner = phase if own.scenario_source else "training"
    section: ScenarioSource = getattr(config, owner).scenario_source or ScenarioSource()
    schemes: dict[EntityClass, Scheme] = {name: getattr(section, name).scheme for name in ENTITY_CLASSES}
    if needed and section.seed is None and not needs.seed_given and CONFIG not in folder.flawed:
        for name, scheme in schemes.items():
            seedless = scheme == "in_sample" or (scheme == "historical" and is_new)
            if not seedless and name not in needs.schemes:
                folder.error(CONFIG, f"{owner}.scenario_source.seed is missing; the {scheme} scheme needs one")
    if owner == "simulation" and section.openings.source == "file" and needs.tree:
        folder.warn(CONFIG, "simulation.scenario_source.openings has no effect; the tree is set under training")

    if phase == "training":
        scenarios = own.selection.forward_passes or own.forward_passes or 1
    else:
        scenarios = own.selection.num_scenarios or own.num_scenarios or _COBRE_SCENARIOS
        if 0 in (own.selection.num_scenarios, own.num_scenarios) and needs.phases:
            folder.warn(
                CONFIG,
                f"num_scenarios is 0, so the default applies: {setting('scenarios')}, or else {_COBRE_SCENARIOS}",
            )
    method = own.selection.method
    once_each = phase == "simulation" and (method == "replay" or (method == "enumerated" and has_paths))
    if needed and method != "sampled" and not once_each:
        folder.warn(
            CONFIG,
            f"{phase}.selection.method is {method!r}, which only the solver follows; here the scenarios are sampled, "
            f"and their number is {setting('scenarios')}, or else {scenarios}",
        )
    seed, years = section.seed, section.historical_years
    return Sampling(
        scenarios,
        schemes,
        seed and abs(seed),
        historical_years=tuple(years) if years else None,
        in_order=once_each or has_paths,
        once_each=once_each,
    )
