"""The sections on a case's loads and non-controllable sources (NCS)."""

from hpcstoch.core.errors import counted
from hpcstoch.report.content import Section
from hpcstoch.report.drawing import band, date_axis, panels, picture
from hpcstoch.report.evidence import Evidence, shown_sites

_FAN_STAGES = 60
_KINDS = (
    ("load", "bus", "bus", "Loads", "load, MW"),
    ("ncs", "ncs", "source", "Non-controllable sources (NCS), such as wind and sun", "share of capacity available"),
)


def load_sections(evidence: Evidence) -> list[Section]:
    sections = []
    for name, key, noun, heading, unit in _KINDS:
        if not evidence.has(dataset := f"/scenarios/{name}") or not all(evidence.dataset(dataset).shape):
            continue
        titles = [f"{noun} {number}" for number in evidence.read(f"/scenarios/{key}_ids")]
        shown = shown_sites(None, titles, evidence.dataset(dataset)[:10, :_FAN_STAGES].mean(axis=(0, 1)))
        values = evidence.members(dataset, _FAN_STAGES, shown)
        starts = evidence.read("/par/start_dates").astype("datetime64[D]")[-evidence.summary["stages"] :]
        figure, grid = panels([titles[k] for k in shown])
        for k, axes in enumerate(grid):
            band(axes, starts[:_FAN_STAGES], values[..., k], "scenarios")
            date_axis(axes)
        caption = (
            f"The {'load' if name == 'load' else 'availability'} at each {noun}, in the first "
            f"{counted(values.shape[1], 'stage')} of {counted(len(values), 'scenario')}."
        )
        caption += f" The {len(shown)} highest of {len(titles)} are drawn." * (len(shown) < len(titles))
        sections.append(Section(heading, [picture(figure, name, caption, y=unit)]))
    return sections
