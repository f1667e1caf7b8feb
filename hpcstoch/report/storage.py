"""The report of `storage`."""

import numpy as np

from hpcstoch.analyses.storage.definition import RELIABILITIES
from hpcstoch.core.amounts import flow_unit
from hpcstoch.core.errors import counted
from hpcstoch.core.wording import chance_words
from hpcstoch.engine.wording import every_answer
from hpcstoch.report.content import Picture, Section, Story, Table, as_prose
from hpcstoch.report.drawing import COLOURS, RECORD, Measure, panels, picture
from hpcstoch.report.evidence import MOST_TABLE_ROWS, Evidence
from hpcstoch.report.predictive import predictive_sections
from hpcstoch.report.scorecard import scorecard_sections
from hpcstoch.report.steps import step_sections
from hpcstoch.studies.storage import wording

_MOST_PANELS = 12
_DRAWN = (0, 2, wording.DESIGN, 5)
MEASURES_EXPLAINED = (
    "A failure is a run of steps with a shortfall. Resilience is one divided by the mean length of a failure, "
    "so 1 is the quickest recovery. "
    "Vulnerability is the mean of each failure's worst shortfall, as a share of the demand."
)


def storage_story(evidence: Evidence) -> Story:
    summary, settings = evidence.summary, evidence.settings
    sentences = wording.answers(summary, settings)
    fitted = [sentences.pop()] if len(sentences) > 2 else []  # It would crowd the first lines.
    answer = as_prose(sentences)
    found = list(wording.tables(summary, settings))
    tables = [
        Table(rows[0], rows[1 : MOST_TABLE_ROWS + 1], f"{caption[0].upper()}{caption[1:]}.") for caption, rows in found
    ]
    sections = [Section("How much storage is needed?", [storage_curves(evidence), tables[0]])]
    if tables[1:]:
        items: list[Table | str] = [*tables[:2:-1], *tables[1:3], MEASURES_EXPLAINED]
        sections.insert(0, Section("What can the reservoir supply?", items))
    facts = [
        (counted(settings["years"], "year"), "the design life"),
        (f"{settings['sequences']:,}", "design lives simulated"),
    ]
    if "life_chance" in (leading := next(iter(every_answer(summary).values()))) and not summary["leads_with_targets"]:
        dry = leading["life_chance"][0][0][len(settings["yields"][0]) // 2][0]
        facts.insert(0, (chance_words(dry), f"chance of running dry within {counted(settings['years'], 'year')}"))
    sections += [*predictive_sections(evidence), *scorecard_sections(evidence), *step_sections(evidence)]
    return Story("Reservoir storage", answer, facts, sections, notes=[as_prose([*fitted, wording.assumed(settings)])])


def storage_curves(evidence: Evidence) -> Picture:
    summary, settings = evidence.summary, evidence.settings
    places = (
        range(len(settings["places"])) if settings["at"] != "each" else evidence.shown(np.array(settings["mean_flows"]))
    )
    flow = flow_unit(settings["hm3_a_unit"])
    shown = [(place, name) for place in places for name in every_answer(summary)][:_MOST_PANELS]
    titles = [name if settings["at"] != "each" else f"{settings['places'][place]}, {name}" for place, name in shown]
    (unit, size), (figure, grid) = (
        wording.storage_unit(settings),
        panels(titles, height=4.2 if len(shown) < 3 else 2.8, sharey=settings["at"] != "each"),
    )
    for axes, (place, name) in zip(grid, shown, strict=True):
        order, mean = np.argsort(settings["yields"][place]), settings["mean_flows"][place]
        yields = np.array(settings["yields"][place])[order] * (
            100 / mean if min(settings["mean_flows"]) > 0 else flow.size
        )
        curves = size * np.array(every_answer(summary)[name]["storage"][place], np.float64)[order]
        for colour, k in zip((COLOURS[4], COLOURS[2], COLOURS[0], COLOURS[1]), _DRAWN, strict=True):
            axes.plot(yields, curves[:, k, 0], ".-", color=colour, label=f"{100 * RELIABILITIES[k]:.0f} % reliable")
        if not np.isnan(limits := curves[:, wording.DESIGN, 1:].T).any():
            axes.fill_between(
                yields, *limits, color=COLOURS[0], alpha=0.13, linewidth=0, label="uncertainty of the 95 % curve"
            )
        if summary["record"]:
            axes.plot(
                yields,
                size * np.array(summary["record"]["storage"][place], np.float64)[order],
                "D",
                color=RECORD,
                markersize=5,
                label="the record",
            )
    for axes in grid:
        axes.set_ylim(0)
    return picture(
        figure,
        "storage",
        f"The storage that meets each yield for {counted(settings['years'], 'year')} with no failure. A storage "
        "is 95 % reliable if it is enough in 95 % of the generated sequences. A band shows how far a fitted model's "
        "curve could be off, since the record is short. The record's points are the storage needed over its "
        "whole length.",
        x="yield, % of the mean flow" if min(settings["mean_flows"]) > 0 else Measure.of("yield", flow),
        y=f"storage, {unit.replace('3', '³')}",
        legend_columns=3,
    )
