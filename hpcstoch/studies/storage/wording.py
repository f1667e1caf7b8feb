"""Storage in words, for the terminal and the report."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from hpcstoch.analyses.storage.definition import RELIABILITIES
from hpcstoch.analyses.supply import MEASURES
from hpcstoch.core.timeline import STEP_NAMES
from hpcstoch.core.wording import amount, roughly
from hpcstoch.engine.wording import ALLOWING, Summary, by_model, every_answer, if_right
from hpcstoch.studies.drought.wording import SUPPLY_HEADINGS, flow_subject, supply_cells

DESIGN = 3  # The place among the reliabilities of the one that a sentence gives.
_LISTED = (0, DESIGN, 5)


def storage_unit(settings: Summary) -> tuple[str, float]:
    """Its name, and how many of it make one flow times a step."""
    volume = settings["hm3_a_unit"]
    return ("hm3", volume) if volume else (f"flow-{STEP_NAMES[settings['timestep']]}s", 1.0)


def storage_words(value: float, settings: Summary, digits: int = 3) -> str:
    unit, size = storage_unit(settings)
    return f"{amount(size * value, digits)} {unit}"


def yield_words(settings: Summary, place: int, number: int) -> str:
    flow, mean = settings["yields"][place][number], settings["mean_flows"][place]
    share = f" ({100 * flow / mean:.3g} % of the mean)" if mean > 0.0 else ""
    return amount(flow) + " m3/s" * bool(settings["hm3_a_unit"]) + share


def _with_interval(figures: Sequence[float | None], size: float = 1.0) -> str:
    best, *limits = (roughly(size * value) for value in figures if value is not None)
    return f"{best} ({' to '.join(limits)})" if limits else best


def answers(summary: Summary, settings: Summary) -> list[str]:
    """Give the answer for the first place and the middle yield, and after a predictive one the fitted model's."""
    beside, number = summary.get("predictive"), len(settings["yields"][0]) // 2
    name = beside["framework"] if beside else next(iter(summary["frameworks"]))

    def needed(found: Summary) -> str:
        best, low, high = found["storage"][0][number][DESIGN]
        size = storage_unit(settings)[1]
        interval = "" if low is None else f" (95 % interval: {roughly(size * low)} to {roughly(size * high)})"
        return storage_words(best, settings, 2) + interval

    source, fitted = flow_subject({**settings, "at": settings["places"][0]}), summary["frameworks"][name]
    first = (
        f"a yield of {yield_words(settings, 0, number)} from {source} needs {needed(beside or fitted)} to last "
        f"{settings['years']} years with a chance of {100 * RELIABILITIES[DESIGN]:.0f} %, "
        + (ALLOWING if beside else by_model(summary, settings, name))
    )
    if summary["record"]:
        first += f"; the record needed {storage_words(summary['record']['storage'][0][number], settings)}"
    return [first, f"{if_right(summary, name)}, it would need {needed(fitted)}"] if beside else [first]


def tables(summary: Summary, settings: Summary) -> Iterator[tuple[str, list[list[str]]]]:
    """Each one's caption, and its rows under their headings."""
    (unit, size), record, frameworks = storage_unit(settings), summary["record"], every_answer(summary)
    places, sizes = list(enumerate(settings["places"])), settings["capacity"]
    yields, capacities = (range(len(settings[key][0])) for key in ("yields", "capacity"))
    chances, life = [f"{100 * RELIABILITIES[k]:.0f} %" for k in _LISTED], f"lasting {settings['years']} years"
    intervals = ", with 95 % sampling intervals" * any(
        one["storage"][0][0][0][1] is not None for one in frameworks.values()
    )

    def table(headings: list[str], rows: list[list[str]], models: int = len(frameworks)) -> list[list[str]]:
        """The first two columns are left out if they say only one thing."""
        kept = [k for k, several in enumerate((len(places) > 1, models > 1)) if several]
        return [[*(row[k] for k in kept), *row[2:]] for row in (["site", "flows", *headings], *rows)]

    def curve_rows(key: str, numbers: range, label: Any, factor: float) -> list[list[str]]:
        return [
            [
                *(site, name, label(p, k)),
                amount(factor * record[key][p][k]) if record else "–",
                *(_with_interval(found[key][p][k][r], factor) for r in _LISTED),
            ]
            for (p, site), (name, found), k in product(places, frameworks.items(), numbers)
        ]

    rows = curve_rows("storage", yields, lambda p, k: yield_words(settings, p, k), size)
    yield f"storage in {unit}, by its chance of {life}{intervals}", table(["yield", "the record", *chances], rows)
    if not capacities:
        return
    rows = curve_rows("firm_yield", capacities, lambda p, k: storage_words(sizes[p][k], settings), 1.0)
    yield f"firm yield, by its chance of {life}{intervals}", table(["capacity", "the record", *chances], rows)
    sources = ({"the record": record} if record else {}) | frameworks
    rows = [
        [
            *(site, name, storage_words(sizes[p][c], settings), yield_words(settings, p, k)),
            *supply_cells({measure: found[measure][p][c][k] for measure in MEASURES}),
        ]
        for (p, site), c, k, (name, found) in product(places, capacities, yields, sources.items())
    ]
    headings = ["capacity", "yield", f"{STEP_NAMES[settings['timestep']]}s met", *SUPPLY_HEADINGS[1:]]
    yield "supply under the standard operating policy", table(headings, rows, len(sources))
