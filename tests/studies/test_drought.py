import re
import shutil
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from tests.support.cases import DELAWARE, FLOWS
from tests.support.commands import on_ranks
from tests.support.monthly import MANITOBA, ensemble, write_monthly

pytestmark = pytest.mark.quick_cases(1)

SMALL = {"sequences": 6, "years": 60}
VERSION_1 = Path(__file__).with_name("study_v1")


def runs(deficit):
    """(start, duration, severity)"""
    spells = [list(steps) for dry, steps in groupby(range(len(deficit)), lambda t: deficit[t] > 0) if dry]
    return np.array([(steps[0], len(steps), deficit[steps].sum()) for steps in spells])


def table(result, name):
    return pd.read_parquet(result.path / f"drought/{name}.parquet")


@pytest.mark.parametrize("framework", ["MF-1.2", "MF-2.4", "PAR"])
@pytest.mark.parametrize("threshold", ["mean", "80%monthly"])
def test_drought_and_generate_describe_the_same_sequences(drought, generate, framework, threshold):
    totals, record = (
        ensemble(generate(DELAWARE, framework=framework, **SMALL)).sum(axis=3),
        FLOWS.sum(axis=1).reshape(-1, 12),
    )
    result = drought(DELAWARE, framework=framework, threshold=threshold, **SMALL)

    def deficit(flows):
        return (
            record.mean() - flows.mean(axis=1) if threshold == "mean" else (0.8 * record.mean(axis=0) - flows).ravel()
        )

    expected = np.concatenate([runs(deficit(flows)) for flows in totals])
    np.testing.assert_allclose(table(result, "events")[["start", "duration", "severity"]], expected, atol=1e-8)
    np.testing.assert_allclose(
        table(result, "record")[["duration", "severity"]], runs(deficit(record))[:, 1:], atol=1e-8
    )
    assert result.summary["record"]["year"] in range(1961, 1966)


def test_energy_droughts_are_those_of_the_generated_flows(drought, generate, fresh):
    options = {"framework": "MF-2.1", "sequences": 1, "years": 200}
    flows = generate(MANITOBA, **options)
    path = write_monthly(fresh(), flows.read("/flows/monthly")[0], flows.read("/flows/sites").tolist())
    as_record = drought(path, system=MANITOBA / "system.toml", framework="MF-1.1", sequences=1, years=1)
    columns = ["duration", "severity", "censored"]
    pd.testing.assert_frame_equal(
        table(drought(MANITOBA, **options), "events")[columns], table(as_record, "record")[columns]
    )


def test_spooling_the_events_changes_nothing(drought):
    whole = drought(DELAWARE, sequences=30, years=200)
    assert hpcstoch.compare(whole.path, drought(DELAWARE, sequences=30, years=200, block_size=1).path).identical


def test_manitoba(drought):
    result = drought(MANITOBA, framework=["MF-2.1", "MF-2.5"], sequences=20, severity=[3309, 1e9])
    assert table(result, "comparison")["framework"].tolist() == ["MF-2.1", "MF-2.5"]
    for name, curve in table(result, "return_periods").groupby("framework", observed=True):
        *reached, beyond = curve.itertuples()
        assert np.isnan(beyond.return_period_years)
        assert any(text.startswith(f"{name}: no drought in") for text in result.warnings)
        assert all(row.low <= row.return_period_years <= row.high for row in reached)
        assert reached[-1].return_period_years == pytest.approx(20_000, rel=1e-3)
        assert (np.diff(result.read(f"/drought/{name}/conditional_years")[:, 0]) <= 0).all()


def test_the_mean_flow_through_notigi(drought, fresh):
    flows = pd.read_csv(MANITOBA / "synthetic_flows.csv", index_col=0).dropna(subset="Churchill")
    path = write_monthly(fresh(), flows.fillna(0).to_numpy(), list(flows))
    result = drought(path, system=MANITOBA / "system.toml", framework="MF-1.1", sequences=1, years=1)
    mean = table(result, "record_operation").groupby("quantity")["value"].mean()["flow: Notigi"]
    assert mean == pytest.approx(31_390, rel=0.02)  # Akıntuğ (2006), Table 2.1.


@pytest.mark.slow
def test_the_same_bits_on_one_two_and_five_ranks_and_an_older_processor(drought, fresh):
    alone = drought(MANITOBA, framework=["MF-1.2", "MF-2.5"], sequences=11, years=100, refits=5)
    for ranks, older in ((2, 0), (5, 3)):
        out, flags = fresh(), ["--framework", "MF-1.2,MF-2.5", "--sequences", 11, "--years", 100, "--block-size", 9000]
        on_ranks(ranks, "run", MANITOBA / "study.toml", "-o", out, *flags, "--refits", 5, older=older)
        assert hpcstoch.compare(alone.path, out).differences == ()


def test_study_and_system_files_of_version_1_give_what_they_gave(fresh):
    again = hpcstoch.run(VERSION_1 / "study.toml", fresh(), refits=2)
    assert hpcstoch.compare(VERSION_1 / "result", again.path).identical


def test_a_study_file_for_another_command(fresh, tmp_path, tree):
    shutil.copy(DELAWARE, tmp_path)
    (tmp_path / "study.toml").write_text(
        '\ufeffstudy = "tree"\ninput = "flows.csv"\nstages = 3\nopenings = 9\nseed = 7'
    )
    result = hpcstoch.run(tmp_path, fresh(), openings=4)
    assert result.digests == tree(DELAWARE, stages=3, openings=4, seed=7).digests
    assert hpcstoch.validate(tmp_path).description.startswith("table: 4 hydros, 3 stages")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("study", "sequences =", "sequenses =", "'sequences'"),
        ("study", 'study = "drought"', "", "study is missing"),
        ("study", "format_version = 1", "format_version = 2", "format_version is 2"),
        ("study", "years = 1000", "years = ", "line 9"),
        ("study", "severity = 3309", 'threshold = "mean"', "a system's demand is the threshold"),
        ("system", '["Jenpeg", "NR012"]', '["Jenpeg", "NR12"]', "'NR012'"),
        ("system", '["Winnipeg"]', '["Limestone"]', "in a circle"),
        ("system", "factor = 2.16", 'factor = "1 + 1"', "stations.Jenpeg.factor is '1 + 1'"),
        ("system", "factor = 2.16", "factor = nan", "stations.Jenpeg.factor is nan"),
        ("system", "[8, 9, 10]", "[8, 9]", "each of 1 to 12 once"),
        ("system", "initial = 54_000", "initial = 55_000", "at most the capacity"),
        ("system", "wet_above", "wet_abve", "wet_abve"),
        ("system", 'rule = "seasonal"', 'rule = "other"', "'seasonal', 'diversion'"),
        ("system", "[400_000, 500_000,", "[500_000, 400_000,", "must ascend"),
        ("system", 'reservoir = "Lake Winnipeg"', 'reservoir = "Lake"', "events.reservoir"),
        ("system", '["Kettle", "NR5"]', '["Kettle", "Kettle"]', "twice"),
    ],
)
def test_bad_files(tmp_path, file, old, new, message):
    path = shutil.copytree(MANITOBA, tmp_path / "copy") / f"{file}.toml"
    assert hpcstoch.validate(path.parent).ok
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(hpcstoch.InputError, match=re.escape(message)):
        hpcstoch.run(path.parent, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_few_or_short_sequences_get_a_warning(drought):
    for size, expected in (((60, 300), []), ((5, 300), ["too narrow"]), ((60, 10), ["is short"])):
        warnings = "".join(drought(DELAWARE, sequences=size[0], years=size[1]).warnings)
        assert [words for words in ("too narrow", "is short") if words in warnings] == expected
