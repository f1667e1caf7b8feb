"""The scorecard's section, in the report of any study that has one."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from hpcstoch.analyses.scorecard.table import STATISTICS
from hpcstoch.report.content import Picture, Section, Table
from hpcstoch.report.drawing import ALERT, COLOURS, RECORD, panels, picture, plain_number
from hpcstoch.report.evidence import Evidence

_WORST_SHOWN = 4.0


def scorecard_sections(evidence: Evidence) -> list[Section]:
    if not (cards := evidence.summary.get("scorecard")):
        return []
    rows = [
        [name, f"{100 * card['inside']:.0f} %", f"{card['score']:.2f}", "; ".join(card["faults"]) or "none"]
        for name, card in cards.items()
    ]
    caption = (
        "A fault is a statistic that the model clearly fails to reproduce, and a model with one is rejected. A lower "
        "error score is better. The score grows with a model's error and with the spread of its sequences."
    )
    items: list[Picture | Table | str] = [
        "This is a test of the fitted model against the very years that it was fitted to. It says nothing of how often "
        "the model's risks come true in other years, and predictive flows are not scored by it.",
        _drawn(cards),
        Table(["model", "in range", "error score", "faults that matter to this study"], rows, caption, prose=True),
    ]
    if choice := evidence.summary.get("choice"):
        items.insert(0, f"The framework was chosen automatically. It is {choice['why']}.")
    return [Section("How well does the model match the record?", items)]


def _drawn(cards: dict[str, Any]) -> Picture:
    names = [name for name in STATISTICS if any(name in card["statistics"] for card in cards.values())]
    figure, (inside, error) = panels(
        ["Cases in range, %", "Median error, in tolerances"], 2, 0.24 * len(names) + 0.6, sharey=True
    )
    colours = [colour for colour in COLOURS if colour != ALERT]
    for k, (framework, card) in enumerate(cards.items()):
        at = np.array([row for row, name in enumerate(names) if name in card["statistics"]])
        scores = [(card["statistics"][names[row]], STATISTICS[names[row]].tolerance) for row in at]
        style: dict[str, Any] = {
            "color": colours[k % len(colours)],
            "marker": "os^"[k // len(colours) % 3],
            "markersize": 5,
            "linestyle": "",
            "clip_on": False,
        }
        rows = at + 0.6 * ((k + 0.5) / len(cards) - 0.5)
        inside.plot([100 * score["inside"] for score, _ in scores], rows, label=framework, **style)
        error.plot([min(score["median_error"] / size, _WORST_SHOWN) for score, size in scores], rows, **style)
    for axes, mark, right in ((inside, 95, 102), (error, 1, 1.02 * _WORST_SHOWN)):
        axes.axvline(mark, color=RECORD, linewidth=0.8, linestyle="--")
        axes.set_xlim(-0.02 * right, right)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(plain_number)
    inside.set_yticks(range(len(names)), [STATISTICS[name].words.removeprefix("the ") for name in names])
    inside.set_ylim(len(names) - 0.4, -0.6)
    return picture(
        figure,
        "scorecard",
        "The record is compared with generated sequences of the same length. "
        "A case is one month at one site, one site, or one pair of "
        "sites, and it is in range if the record's value lies in the central 95 % of the generated values. "
        "A wide ensemble "
        "covers the record easily, so the right panel shows how far its median is from the record. Each "
        "statistic has its own tolerance. An error under one "
        f"tolerance matters little, and one over {_WORST_SHOWN:.0f} is drawn at the right edge.",
    )
