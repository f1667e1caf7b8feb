"""The look of every figure, and the marks that several of them use."""

import io
import re
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullLocator
from scipy.special import ndtri

from hpcstoch.core.amounts import Unit
from hpcstoch.core.arrays import Floats
from hpcstoch.report.content import Picture

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
RECORD, MODEL, ALERT = "#222222", "#0072b2", "#d55e00"
COLOURS = (MODEL, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", ALERT, "#7f7f7f", "#999933")
_WIDTH, _LONGEST_NAME, _MOST_LABELS, _MOST_CELLS = 10.0, 32, 40, 400
_STYLE = {
    # Text stays text, in the reader's own fonts, and a dollar sign in a name starts no formula.
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.family": "DejaVu Sans",
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "xtick.color": "#555555",
    "ytick.color": "#555555",
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.hspace": 0.07,
    "figure.constrained_layout.wspace": 0.04,
}


def plain_number(value: float, _: object) -> str:
    return f"{value:,.10g}".replace("-", "−")


@contextmanager
def house_style(reset: bool = True) -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE] if reset else _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class HouseFigure(Figure):
    """Keeps its style when it is drawn later, and shows itself in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        # Ticks are made as late as this, from the settings then in force.
        with house_style(reset=False):
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        with house_style():
            self.savefig(stream, format="png", dpi=100)
        return stream.getvalue()


def short(name: str) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 11]}…{name[-10:]}"


def panels(titles: Sequence[str], columns: int = 2, height: float = 2.3, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A panel for each title, row by row."""
    columns = min(columns, len(titles))
    rows = -(-len(titles) // columns)
    figure = HouseFigure((_WIDTH, 0.6 + height * rows))
    grid = figure.subplots(rows, columns, squeeze=False, **shared).ravel().tolist()
    for axes, title in zip(grid, titles, strict=False):
        axes.set_title(short(title))
        axes.grid(axis="y")
        axes.yaxis.set_major_formatter(plain_number)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    for k in range(len(titles), len(grid)):
        grid[k].remove()
        grid[k - columns].tick_params(labelbottom=True)
    return figure, grid[: len(titles)]


class Measure(str):
    """An axis's label, whose ticks are to be so many times the values that are drawn."""

    size = 1.0

    @classmethod
    def of(cls, what: str, unit: Unit) -> "Measure":
        label = cls(f"{what}, {unit.name.replace('m3', 'm³')}" if unit.name else f"{what}, in the table's units")
        label.size = unit.size
        return label


class _ScaledTicks(Locator):
    """Ticks that are round once they are multiplied by `size`."""

    def __init__(self, size: float, is_log: bool) -> None:
        self._size, self._plain = size, LogLocator(numticks=6) if is_log else MaxNLocator(5, steps=[1, 2, 5, 10])

    def __call__(self) -> Any:
        assert self.axis
        return np.asarray(self._plain.tick_values(*self._size * np.array(self.axis.get_view_interval()))) / self._size


def in_units(axes: Axes, label: str) -> str:
    """Number the y axis in the label's unit, and give the label."""
    if (size := getattr(label, "size", 1.0)) != 1.0:
        axes.yaxis.set_major_locator(_ScaledTicks(size, axes.get_yscale() != "linear"))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(lambda value, _: plain_number(size * value, None))
    return label


def picture(figure: Figure, name: str, caption: str, *, x: str = "", y: str = "", legend_columns: int = 6) -> Picture:
    """Whatever has a label in any panel goes into one legend."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        in_units(axes, y)
        handles, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True)) | entries
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside upper left", ncols=legend_columns)
    for text, put in ((x, figure.supxlabel), (y, figure.supylabel)):
        if text:
            put(text, fontsize=9.5)
    return Picture(figure, name, caption)


def svg_of(drawn: Picture) -> str:
    stream, salt = io.StringIO(), str(zlib.crc32((drawn.name + drawn.caption).encode()))
    # Ids are shared by the whole page, so each figure hashes its own, and those that nothing refers to go.
    with house_style(), matplotlib.rc_context({"svg.hashsalt": salt}):
        drawn.figure.savefig(stream, format="svg", dpi=130)
    svg = stream.getvalue()
    box = re.findall(r'viewBox="[^"]*"', svg)[0]
    drawing = re.sub(r'<g id="[^"]*"', "<g", svg.partition("</metadata>")[2].partition("</defs>")[2])
    drawing = re.sub(r' d="[^"<>]*"(?=[^<>]*>)', lambda path: re.sub(r"(\.\d\d)\d+|\s+(?=\s)", r"\1", path[0]), drawing)
    return f'<svg {box} role="img">' + re.sub(r">\s+<", "><", drawing)


def season_axis(axes: Axes, names: Sequence[str]) -> None:
    every = -(-len(names) // 13)
    if max(map(len, names), default=0) > 4:
        every = -(-len(names) // 26)
        axes.tick_params(axis="x", labelrotation=90)
    axes.set_xticks(range(0, len(names), every), names[::every], fontsize=8.5)


def date_axis(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def boxes(axes: Axes, observed: Sequence[Floats], generated: Sequence[Floats], names: Sequence[str]) -> None:
    """For each season, the record beside the model: quartiles, with whiskers to 5 and 95 %."""
    kinds = ((observed, -0.19, "#444444", "#d4d4d4", "record"), (generated, 0.19, MODEL, "#a6d3ee", "generated"))
    for samples, shift, colour, fill, label in kinds:
        seen = {k: values[~np.isnan(values)] for k, values in enumerate(samples) if not np.isnan(values).all()}
        if not seen:
            continue
        low, lower, median, upper, high = np.array([np.percentile(v, [5, 25, 50, 75, 95]) for v in seen.values()]).T
        at = np.array(list(seen)) + shift
        axes.vlines(at, low, high, colour, linewidth=0.9, zorder=1)
        axes.bar(at, upper - lower, 0.3, lower, color=fill, edgecolor=colour, linewidth=0.7, label=label, zorder=2)
        axes.hlines(median, at - 0.15, at + 0.15, colour, linewidth=1.6, zorder=3)
    axes.use_sticky_edges = False
    season_axis(axes, names)


def band(axes: Axes, x: np.ndarray, members: Floats, label: str) -> None:
    """Of members [member, x]."""
    low, lower, median, upper, high = np.percentile(members, [5, 25, 50, 75, 95], axis=0)
    axes.plot(x, median, color=MODEL, label=f"{label}: median", marker="o" if len(x) == 1 else None)
    axes.fill_between(x, lower, upper, color=MODEL, alpha=0.3, linewidth=0, label="25 to 75 %")
    axes.fill_between(x, low, high, color=MODEL, alpha=0.15, linewidth=0, label="5 to 95 %")


def normal_scores(count: int) -> Floats:
    """Of ranked values, by Cunnane's plotting positions."""
    return ndtri((np.arange(1, count + 1) - 0.4) / (count + 0.2))


def probability_axis(axes: Axes) -> None:
    percents = np.array([0.01, 0.1, 1, 5, 20, 50, 80, 95, 99, 99.9, 99.99])
    percents = percents[abs(ndtri(percents / 100)) <= max(axes.get_xlim()[1], 1.0)]
    axes.set_xticks(ndtri(percents / 100), [f"{percent:g}" for percent in percents])


def correlation_maps(matrices: dict[str, Floats], sites: Sequence[str], caption: str) -> Picture:
    """Side by side. Of very many sites, evenly spaced ones are drawn."""
    kept = np.arange(0, len(sites), -(-len(sites) // _MOST_CELLS))
    columns = min(len(matrices), 2)
    height = min(2.2 + 0.2 * len(sites), 8.5 if columns == 1 else 5.0)
    figure, grid = panels(list(matrices), columns, height, sharey=True)
    ticks = range(0, len(kept), -(-len(kept) // (_MOST_LABELS if columns == 1 else 30)))
    names = [short(sites[kept[k]]) for k in ticks]
    size = 8.5 if len(ticks) < 15 else 7
    for axes, matrix in zip(grid, matrices.values(), strict=True):
        image = axes.imshow(matrix[np.ix_(kept, kept)], "RdBu", vmin=-1, vmax=1, interpolation="none")
        axes.grid(False)
        axes.set_yticks(ticks, names, fontsize=size)
        axes.set_xticks(
            ticks, names, fontsize=size, rotation=45 if len(ticks) < 15 else 65, ha="right", rotation_mode="anchor"
        )
        for row, column in np.argwhere(np.isfinite(matrix)) if len(sites) <= 8 else ():
            value = matrix[row, column]
            colour = "white" if abs(value) > 0.6 else RECORD
            axes.text(column, row, f"{value:.2f}", color=colour, ha="center", va="center", fontsize=8.5)
    figure.colorbar(image, ax=grid, shrink=0.7, label="correlation", ticks=[-1, -0.5, 0, 0.5, 1])
    figure.set_layout_engine("compressed")
    if len(ticks) < len(sites):
        caption += f" The sites are in the order of the input, and {len(ticks)} of the {len(sites)} are named."
    return picture(figure, "correlation", caption)
