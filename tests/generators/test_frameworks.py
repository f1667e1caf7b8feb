"""What frameworks share, which options reach them, and fitted models as the input of a study."""

import re
from pathlib import Path

import numpy as np
import pytest

import hpcstoch
from tests.support.cases import DELAWARE, FLOWS
from tests.support.monthly import MANITOBA, write_monthly

pytestmark = pytest.mark.quick_cases(1)

SMALL = {"sequences": 8, "years": 40}
RELEASED_MODELS = sorted((Path(__file__).parents[1] / "studies/models_v1").glob("*.h5"))


def of(name, result):
    return [text for text in result.warnings if text.startswith(f"{name}: ")]


@pytest.mark.slow
def test_a_framework_has_the_same_warnings_alone_and_among_others(drought, fresh):
    table, names = write_monthly(fresh(), FLOWS[: 16 * 12]), ["MF-1.3", "MF-1.4", "MF-2.3", "MF-2.4", "MF-2.5"]
    together = drought(table, framework=names, **SMALL)
    for name in names:
        assert of(name, together) == of(name, drought(table, framework=name, **SMALL))
    assert any("has only 7 years" in text for text in of("MF-2.4", together))


def test_a_state_that_the_record_leaves_is_said_to_be_generated(generate, regimes, fresh):
    table = write_monthly(fresh(), FLOWS[:360, :1] * np.repeat([1.0, 4.0], 180)[:, None])
    assert any("leave that state out" in text for text in regimes(table).warnings)
    result = generate(table, framework="MF-2.3", sequences=20, years=500)
    assert not any("leave that state out" in text for text in result.warnings)
    assert any("never returns to state 0" in text and "do return" in text for text in result.warnings)
    assert (result.read("/flows/annual") < 2 * FLOWS[:, 0].mean()).mean() == pytest.approx(0.5, abs=0.1)


def test_advice_names_the_place_where_the_setting_is(drought, fresh):
    table = write_monthly(fresh(), FLOWS[: 16 * 12])
    result = drought(table, framework=["MF-2.3", "mine"], frameworks={"mine": {"like": "MF-2.3", "states": 2}}, **SMALL)
    assert "lower the option states" in "".join(of("MF-2.3", result))
    assert "lower states in frameworks.mine" in "".join(of("mine", result))


def test_an_option_reaches_the_frameworks_that_take_it_and_no_others(drought):
    own = {"short": {"like": "PAR", "max_order": 1}}
    result = drought(DELAWARE, framework=["MF-2.1", "PAR", "short"], frameworks=own, max_order=3, **SMALL)
    for name, alone in (("MF-2.1", {}), ("PAR", {"max_order": 3}), ("short", {"max_order": 1})):
        row = "PAR" if alone else name
        expected = drought(DELAWARE, framework=row, **alone, **SMALL).digests[f"/drought/{row}/events/severity"]
        assert result.digests[f"/drought/{name}/events/severity"] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_order": 3}, "the option max_order has no effect on MF-2.1; it is for PAR, PAR-A"),
        ({"framework": "PAR-A", "order_selection": "aic"}, "no effect on PAR-A"),
        ({"framework": "MF-2.3", "thin": 3}, "it is for MF-1.4, MF-2.4, MF-2.5"),
        ({"temporal": "msd"}, "MF-2.1: temporal='msd' needs a switching model"),
        ({"sub_sites": "shares"}, "since there are no groups"),
        ({"frameworks": {"x": {"like": "PAR", "max_order": 2}}, "max_order": 3}, "since frameworks.x sets max_order"),
        ({"frameworks": {"x": {"max_order": 2}}}, "frameworks.x: max_order is not one of its options"),
        ({"frameworks": {"x": {"like": "PAR", "max_order": 99}}}, "frameworks.x.max_order is 99"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(generate, options, message):
    with pytest.raises(hpcstoch.InputError, match=re.escape(message)):
        generate(DELAWARE, **options)


def test_a_key_of_another_studys_model_does_not_reach_a_generator(generate, tmp_path):
    for study, expected in (("fit", {}), ("drought", {"max_order": 1})):
        (tmp_path / "study.toml").write_text(f'study = "{study}"\ninput = "{DELAWARE}"\nmax_order = 1')
        same = generate(DELAWARE, framework="PAR", **expected, **SMALL)
        assert generate(tmp_path, framework="PAR", **SMALL).digests == same.digests


@pytest.mark.parametrize("study", ["generate", "drought"])
@pytest.mark.parametrize("framework", [{"framework": "MF-2.5", "restarts": 9}, {"framework": "PAR", "max_order": 2}])
def test_a_model_or_its_file_gives_the_study_of_its_record(fresh, study, framework):
    fitted = framework | {"water_year_start": 10, "seed": 3}
    asked = SMALL | ({"system": MANITOBA / "system.toml", "severity": 3309, "refits": 3} if study == "drought" else {})
    function, model, path = getattr(hpcstoch, study), hpcstoch.fit_model(MANITOBA, draws=200, **fitted), fresh()
    expected = function(MANITOBA, fresh(), **fitted, **asked)
    model.save(path)
    for source in (model, path, hpcstoch.load_model(path)):
        result = function(source, fresh(), **asked)
        assert hpcstoch.compare(expected, result).differences == ()
        assert (result.summary, result.warnings) == (
            expected.summary,
            [w for w in expected.warnings if "does not use" not in w],
        )
        assert result.manifest["settings"] == expected.manifest["settings"]
    assert hpcstoch.validate(path).suits == ("generate", "drought", "storage", "stress")


def test_a_model_takes_a_new_seed_but_no_options_of_a_fit(generate):
    model = hpcstoch.fit_model(DELAWARE, framework="MF-1.4", draws=4, restarts=2)
    result = generate(model, seed=5, **SMALL)
    np.testing.assert_array_equal(result.read("/flows/monthly"), model.generate(8, 40, seed=5))
    assert any("4 sets of parameters, which repeat in 8 sequences" in text for text in result.warnings)
    with pytest.raises(
        hpcstoch.InputError, match="is fitted already, so leave out the option framework, the option sites"
    ):
        generate(model, framework="PAR", sites=["USGS-01440000"])


@pytest.mark.parametrize("path", RELEASED_MODELS, ids=lambda path: path.stem)
def test_a_model_that_was_saved_without_its_record(command, path):
    model, size = hpcstoch.load_model(path), ["--sequences", 8, "--years", 40]
    status, out, err = command("drought", path, "-o", "risk", "--severity", 1, *size)
    assert (status, "saved without its record" in err, "saved without" in out) == (0, True, True)
    risk = hpcstoch.open_result("risk")
    (threshold,), totals = risk.manifest["settings"]["threshold"], model.generate(8, 40).sum(axis=2)
    assert threshold == pytest.approx(model.generate(100, 100).sum(axis=2).mean())
    deficit = np.maximum(threshold - totals.reshape(8, 40, 12).mean(axis=2), 0).sum()
    assert risk.read(f"/drought/{model.framework}/events/severity").sum() == pytest.approx(deficit)
    assert command("generate", path, "-o", "flows", *size)[0] == 0
    np.testing.assert_array_equal(hpcstoch.open_result("flows").read("/flows/monthly"), model.generate(8, 40))
    assert (command("report", "risk")[0], command("report", "flows")[0]) == (0, 0)


def test_par_names_the_calendar_month_of_a_season(generate, fresh):
    flows = FLOWS[:, :1].copy()
    flows[7::12] = 5.0
    result = generate(write_monthly(fresh(), flows), framework="PAR", water_year_start=10, **SMALL)
    assert any("no variance, for s0 (id 0) in Aug" in text for text in result.warnings)
