"""The option `chains` of the frameworks. `tests/options` holds its draws to those of `regimes`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from hpcstoch.annual.gibbs import Sampler
from hpcstoch.generators import thesis
from tests.support.cases import DELAWARE
from tests.support.commands import on_ranks

QUICK = {"sites": ["USGS-01434000"], "restarts": 2, "warmup": 5, "thin": 1}
SMALL = QUICK | {"framework": "MF-2.4", "sequences": 7, "years": 5}
FLAGS = ["--restarts", 2, "--warmup", 5, "--thin", 1, "--sequences", 7, "--years", 5, "--sites", "USGS-01434000"]


def test_four_is_the_default_in_the_flows_and_in_the_manifest(generate):
    usual, four, five = (generate(DELAWARE, chains=chains, **SMALL) for chains in (None, 4, 5))
    assert (four.digests, four.manifest["settings"]) == (usual.digests, usual.manifest["settings"])
    assert "chains" not in usual.manifest["settings"]["frameworks"]["MF-2.4"]
    assert five.manifest["settings"]["frameworks"]["MF-2.4"]["chains"] == 5


@pytest.mark.parametrize("chains", [1, 3, 20])
def test_a_saved_model_with_more_draws_starts_with_the_same_sequences(generate, tmp_path, chains):
    few, many = (hpcstoch.fit_model(DELAWARE, framework="MF-2.4", chains=chains, draws=n, **QUICK) for n in (7, 50))
    np.testing.assert_array_equal(few.generate(7, 5), many.generate(50, 5)[:7])
    many.save(tmp_path / "model.h5")
    result = generate(tmp_path / "model.h5", sequences=7, years=5)
    np.testing.assert_array_equal(result.read("/flows/monthly"), few.generate(7, 5))
    assert result.manifest["settings"]["frameworks"]["MF-2.4"]["chains"] == chains
    with pytest.raises(hpcstoch.InputError, match="is fitted already, so leave out the option chains"):
        generate(tmp_path / "model.h5", chains=2)


def test_frameworks_of_one_study_do_not_share_each_others_chains(drought):
    own = {name: {"like": "MF-2.4", "chains": chains} for name, chains in (("two", 2), ("three", 3))}
    options, events = QUICK | {"sequences": 7, "years": 30}, "/drought/three/events/severity"
    both, alone = (drought(DELAWARE, frameworks=own, framework=names, **options) for names in (list(own), "three"))
    np.testing.assert_array_equal(both.read(events), alone.read(events))


def test_a_checkpoint_that_holds_the_draws_of_gaps_resumes(monkeypatch, fresh):
    frame, out, run_leg = pd.read_csv(DELAWARE, index_col=0, parse_dates=True).iloc[:, :2], fresh(), Sampler.run_leg
    frame.iloc[100:130, 0] = np.nan
    options, legs = SMALL | {"framework": "MF-2.5", "sites": list(frame), "extend": "none"}, []

    def two_legs_with_gaps(sampler, block):
        if sum(leg.gaps.size > 0 for leg in legs) == 2:
            raise KeyboardInterrupt
        position, leg = run_leg(replace(sampler, keep_gaps=True), block)
        legs.append(leg)
        return position, leg

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Sampler, "run_leg", two_legs_with_gaps)
        hpcstoch.generate(frame, out, **options)
    resumed = hpcstoch.generate(frame, out, resume=True, **options)
    assert resumed.manifest["blocks"]["resumed"] > len(legs)
    assert resumed.digests == hpcstoch.generate(frame, fresh(), **options).digests


def test_the_flag_and_the_key_mean_what_they_do_in_the_study_that_is_run(command, generate, tmp_path):
    (tmp_path / "study.toml").write_text(f'study = "generate"\ninput = "{DELAWARE}"\nframework = "MF-2.4"\nchains = 2')
    for flags, chains in (([], 2), (["--chains", 3], 3)):
        assert command("run", "study.toml", "-o", chains, *FLAGS, *flags)[0] == 0
        assert (
            hpcstoch.open_result(tmp_path / str(chains)).digests == generate(DELAWARE, chains=chains, **SMALL).digests
        )
    for words in (["run", "study.toml"], ["validate", "study.toml"], ["drought", DELAWARE], ["demo", "manitoba"]):
        status, out, errors = command(*words, "--chains", 0)
        assert status == 2
        assert "--chains" in out + errors
    assert hpcstoch.validate(DELAWARE, chains=0).suits == ("regimes",)
    with pytest.raises(hpcstoch.InputError, match=r"chains has no effect on MF-2\.2; it is for MF-1\.4, MF-2\.4"):
        generate(DELAWARE, framework="MF-2.2", chains=2)


@pytest.mark.parametrize(
    ("chains", "draws", "r_hat", "warning"),
    [
        (1, 100, 1.06, "the halves of the Gibbs chain disagree"),
        (4, 400, 1.06, "the Gibbs chains disagree"),
        (4, 396, 9.0, None),
        (40, 400, 1.4, None),
        (40, 400, 1.6, "the Gibbs chains disagree"),
    ],
)
def test_disagreement_is_judged_by_the_length_of_the_chains(monkeypatch, chains, draws, r_hat, warning):
    real = thesis.total_flow_r_hat
    monkeypatch.setattr(thesis, "total_flow_r_hat", lambda *arguments: r_hat + 0 * real(*arguments))  # NaN stays.
    model = hpcstoch.fit_model(DELAWARE, framework="MF-2.4", chains=chains, draws=draws, **QUICK)
    found = [text.removeprefix("MF-2.4: ").partition(" (")[0] for text in model.warnings if "R-hat" in text]
    assert found == ([warning] if warning else [])


@pytest.mark.slow
def test_the_same_flows_on_any_ranks(generate, tmp_path):
    on_ranks(3, "generate", DELAWARE, "-o", tmp_path / "out", "--framework", "MF-2.4", "--chains", 6, *FLAGS)
    assert hpcstoch.open_result(tmp_path / "out").digests == generate(DELAWARE, chains=6, **SMALL).digests
