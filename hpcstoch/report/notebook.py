"""How a notebook displays a record, a model and a result. Nothing here imports matplotlib."""

from collections.abc import Sequence
from html import escape

import numpy as np

from hpcstoch.core.calendar import MONTH_NAMES
from hpcstoch.core.errors import counted, some
from hpcstoch.core.flow_record import FlowRecord
from hpcstoch.core.wording import amount, merged
from hpcstoch.engine.flow_model import FlowModel
from hpcstoch.formats.results.result import Result
from hpcstoch.studies.functions import summary_lines

_MOST_ROWS = 12


def record_html(record: FlowRecord) -> str:
    rows = [["site", "mean", "lowest", "highest", "gaps"]]
    for site, flows in zip(record.sites[:_MOST_ROWS], np.transpose(record.flows), strict=False):
        seen = flows[~np.isnan(flows)]
        figures = [amount(float(of(seen))) if len(seen) else "" for of in (np.mean, np.min, np.max)]
        rows.append([site, *figures, f"{len(flows) - len(seen):,}"])
    more = f"<p>These are the first {_MOST_ROWS} sites.</p>" * (len(record.sites) > _MOST_ROWS)
    return _card("Flow record", _text(record.description) + _table(rows) + more, record.warnings)


def model_html(model: FlowModel) -> str:
    text = (
        f"It generates {'predictive ' * model.predictive}monthly flows at {counted(len(model.sites), 'site')} "
        f"({some(model.sites, 4)}), in years that start in {MONTH_NAMES[model.water_year_start - 1]}.\n"
        f"It was fitted to {model.record}"
    )
    return _card(f"Flow model: {model.framework}", _text(text), model.warnings)


def result_html(result: Result) -> str:
    lines, details = "\n".join(summary_lines(result)), result.manifest.get("details", [])
    body = f'<pre style="white-space:pre-wrap">{escape(lines)}</pre>' + _text(f"It is stored in {result.path}.")
    body += _folded("Details", merged(details)) + _folded("Datasets", list(result))
    warnings = merged(warning for warning in result.warnings if warning not in details)
    return _card(f"Result of {result.manifest['study']}", body, warnings)


def _card(title: str, body: str, warnings: Sequence[str]) -> str:
    warned = _folded(counted(len(warnings), "warning"), warnings, opened=len(warnings) <= _MOST_ROWS)
    # The classes keep MathJax from reading dollar signs in a name as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>{body}{warned}</div>'


def _text(text: str) -> str:
    return "<p>" + escape(text).replace("\n", "<br>") + "</p>"


def _table(rows: Sequence[Sequence[str]]) -> str:
    tags = ["th", *["td"] * (len(rows) - 1)]
    cells = ("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for tag, row in zip(tags, rows, strict=True))
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"


def _folded(title: str, texts: Sequence[str], opened: bool = False) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f"<details{' open' * opened}><summary>{title}</summary><ul>{items}</ul></details>" if texts else ""
