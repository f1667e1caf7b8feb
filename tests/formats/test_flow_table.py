import numpy as np
import pytest

import hpcstoch
from tests.support.cases import DELAWARE, FLOWS, write_csv

CLEAN = DELAWARE.read_text()
HEADER, *ROWS = CLEAN.splitlines()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace(",", ";").encode(),
        CLEAN.replace(",", "\t").encode(),
        CLEAN.replace(",", " , ").replace("\n", ",,\n\n").encode(),
        CLEAN.replace("-01,", ",").encode(),
        CLEAN.replace("-01,", "-28 00:00:00,").encode(),
        "\n".join([HEADER, *ROWS[::-1]]).encode(),
        CLEAN.removeprefix("date").encode(),
    ],
    ids=["bom", "utf16", "crlf", "semicolons", "tabs", "padding", "months", "times", "reversed", "unnamed-dates"],
)
def test_each_form_gives_the_clean_files_digests(fit, tmp_path, content):
    (tmp_path / "q.csv").write_bytes(content)
    assert fit(tmp_path / "q.csv", stages=12).digests == fit(DELAWARE, stages=12).digests


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no data"),
        ("2000-01,1\n2000-02,2", "line 1: starts with '2000-01'; expected a header"),
        ("date,a,a\n2000-01,1,2", "'a' heads more than one column"),
        ("date,,b\n2000-01,1,2", "column 2 has no name"),
        ("date,a\n01/02/2000,1", "line 2: '01/02/2000' is not a date; write YYYY-MM"),
        ("date,a\n2000-13,1", "'2000-13' is not a date"),
        ("date,a\n2000-01-01,1\n\n2000-01-02,2", "line 4: '2000-01-02' is in the same month as line 2"),
        ("date,a\n2000-01,1\n2001-01,2", "at least 12 months apart"),
        ("date,a,b\n2000-01,1", "line 2: has 2 cells; the header has 3"),
        ("date,a\n2000-01,1,5", "line 2: has 3 cells"),
        ("date;a\n2000-01;1,5", "line 2, column 'a': '1,5' is not a flow"),
        ('date,a\n2000-01,"1\n2000-02,2', "line 2: a quotation mark is not closed"),
        ("date,a\n2000-01,inf", "'inf' is not a flow"),
        ("date,a\n2000-01,1_0", "'1_0' is not a flow"),
        ("date,a\n2000-01,3\n2000-02,-999", "line 3, column 'a': -999 looks like a code for a gap"),
        ("date,a,b\n2000-01,1,NA", "no values for 'b'"),
        ("date,S\xe3o\n2000-01,1", "line 1: byte 0xe3 is not UTF-8"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(fit, tmp_path, text, message):
    (tmp_path / "q.csv").write_bytes(text.encode("latin-1"))
    with pytest.raises(hpcstoch.InputError, match=r"q\.csv") as caught:
        fit(tmp_path / "q.csv")
    assert message in str(caught.value)


def test_the_study_starts_the_month_after_the_record(fit, tmp_path):
    result = fit(write_csv(tmp_path / "q.csv", FLOWS[3:-5], first=4), stages=12)
    assert result.read("/par/start_dates")[0] == "2024-08-01"
    np.testing.assert_allclose(result.read("/par/mean")[0], FLOWS[7:-5:12].mean(axis=0))


def test_names_stay_text(fit, tmp_path):
    names = ["007", "São/Simão", "=1+1", "a, <b>"]
    result = fit(write_csv(tmp_path / "q.csv", FLOWS, [f'"{name}"' for name in names]))
    assert result.read("/par/hydro_names").tolist() == result.manifest["settings"]["sites"] == names


def test_choosing_sites_is_like_removing_columns(simulate, tmp_path):
    chosen = simulate(write_csv(tmp_path / "all.csv", FLOWS), sites=["s3", "s1"])
    assert chosen.digests == simulate(write_csv(tmp_path / "two.csv", FLOWS[:, [1, 3]], ["s1", "s3"])).digests
    with pytest.raises(hpcstoch.InputError, match="no site 's33'; did you mean 's3'"):
        simulate(tmp_path / "all.csv", sites=["s33"])
