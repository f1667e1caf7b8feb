import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import hpcstoch
from tests.support.cases import DELAWARE
from tests.support.systems import reservoir

CHROMIUM = shutil.which("chromium")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")]
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# A frame has exactly the width asked for, and a headless window cannot be as narrow as a phone.
MEASURE = """<script>onload = () => { document.body.textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({title, width, contentDocument: page}) => {
    const hidden = box => box.scrollWidth - box.clientWidth, tables = [...page.querySelectorAll("table")];
    return [title, +width, hidden(page.documentElement), tables.map(table => hidden(table.parentElement))];
  })) }</script>"""


def check_layout(results, folder):
    frames = ""
    for name, result in results.items():
        page = html.escape(hpcstoch.write_report(result, folder / f"{name}.html").read_text())
        frames += "".join(f'<iframe title="{name}" width="{w}" srcdoc="{page}"></iframe>' for w in (1200, 390))
    (path := folder / "frames.html").write_text(f'<!DOCTYPE html><meta charset="utf-8">{MEASURE}<body>{frames}')
    flags = [*FLAGS.split(), f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    dom = subprocess.check_output([CHROMIUM, *flags, "--dump-dom", path.as_uri()], text=True, timeout=120)
    measured = json.loads(re.search(r"<body>(.*)</body>", dom, re.S)[1])
    assert len(measured) == 2 * len(results)
    for name, width, sideways, tables in measured:
        assert tables and not sideways, (name, width)
        assert width < 1200 or not any(tables), (name, tables)


def test_studies_of_a_table_fit_a_desk_and_a_phone(tmp_path):
    size = {"sequences": 2, "years": 30, "refits": 2}
    results = {
        "simulate": hpcstoch.simulate(DELAWARE, tmp_path / "simulate", stages=12, scenarios=5),
        "drought": hpcstoch.drought(DELAWARE, tmp_path / "drought", **size),
        "storage": hpcstoch.storage(DELAWARE, tmp_path / "storage", **size),
        "evaluate": hpcstoch.evaluate(
            DELAWARE, tmp_path / "evaluate", model=reservoir, scale_mean=[0.9, 1], sequences=9
        ),
        "outlook": hpcstoch.outlook(DELAWARE, tmp_path / "outlook", capacity="50%", yields="70%", initial="50%"),
        "stored": Path(__file__).parents[1] / "studies/result_v1",
    }
    check_layout(results, tmp_path)


def test_cases_fit_a_desk_and_a_phone(reference, fit, tmp_path):
    cases = ["cases/brazil162-pacf", "upstream-examples/d30-multi-resolution-monthly-quarterly"]
    check_layout({Path(case).name: fit(reference / "cobre" / case) for case in cases}, tmp_path)
