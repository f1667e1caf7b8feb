"""Synthetic files in the agencies' layouts, and the real downloads against pandas."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch

CFS = 0.3048**3


def usgs(site, column, values):
    rows = [f"USGS\t{site}\t2001-02-{day:02}\t3.5\tA\t{value}\tA" for day, value in enumerate(values, 1)]
    header = f"agency_cd\tsite_no\tdatetime\t1_00065_00003\t1_00065_00003_cd\t{column}\t{column}_cd"
    return "\n".join(["# Data provided for a site", header, "5s\t15s\t20d\t14n\t10s\t14n\t10s", *rows, ""])


def ana(kind, *months):
    header = "EstacaoCodigo;NivelConsistencia;Data;Hora;MediaDiaria;" + ";".join(f"{kind}{d:02}" for d in range(1, 32))
    rows = [
        f"123;{level};01/{month}/2001;;1;" + ";".join([value] * days + [""] * (31 - days))
        for level, month, days, value in months
    ]
    return "\n".join(["Sistema de Informações Hidrológicas", "", header, *rows])


@pytest.mark.parametrize(
    ("text", "sites", "flows"),
    [
        (
            usgs("0011", "2_00060_00003", [100] * 27 + ["Eqp"]) + usgs("0022", "7_00060_00003", [28] * 27 + ["ZFl"]),
            ("0011", "0022"),
            [[100 * CFS, 27 * CFS]],
        ),
        (
            "agency_cd\tsite_no\tparameter_cd\tyear_nu\tmonth_nu\tmean_va\n5s\t15s\t5s\t4s\t2s\t12n\n"
            "USGS\t0011\t00060\t2001\t2\t1.234\nUSGS\t0011\t00065\t2001\t2\t9",
            ("0011",),
            [[1.234 * CFS]],
        ),
        (
            "Monthly\n ID,PARAM,MM--YYYY,Value\n05AA,1,02--2001,4.5\n05AA,2,02--2001,300\n\nDISCLAIMER",
            ("05AA",),
            [[4.5]],
        ),
        (
            " ID,PARAM,TYPE,YEAR,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Mean\n05AA,1,5,2001,,7,8,,,,,,,,,,",
            ("05AA",),
            [[7], [8]],
        ),
        (ana("Vazao", (2, "02", 28, "5,5"), (1, "02", 28, "9"), (1, "03", 31, "7")), ("123",), [[5.5], [7]]),
    ],
    ids=["usgs-daily", "usgs-monthly", "wsc-monthly", "wsc-years", "ana"],
)
def test_layouts(tmp_path, text, sites, flows):
    (tmp_path / "q.txt").write_bytes(text.encode("latin-1"))
    record = hpcstoch.read_record(tmp_path / "q.txt")
    assert (record.sites, record.units, str(record.dates[0])) == (sites, "m3/s", "2001-02")
    np.testing.assert_allclose(record.flows, flows, rtol=1e-15)


@pytest.mark.parametrize(
    "text",
    [usgs("1", "2_00010_00003", [5]), "ID,PARAM,Date,Value\n05AA,2,2001/02/01,3", ana("Cota", (1, "02", 28, "9"))],
)
def test_levels_and_temperatures_are_not_taken_for_flows(tmp_path, text):
    (tmp_path / "q.txt").write_text(text)
    with pytest.raises(hpcstoch.InputError, match=r"file with no (flows|mean discharge)"):
        hpcstoch.read_record(tmp_path / "q.txt")


def test_the_real_downloads(reference, tmp_path):
    paths = [
        reference / "data/agency" / name
        for name in ("usgs_05129515.rdb", "04JD005_Daily_Flow_ts.csv", "vazoes_T_64685000.txt")
    ]
    us, canada = pd.read_csv(paths[0], sep="\t", comment="#")[1:], pd.read_csv(paths[1]).dropna(subset="Flow")
    brazil = pd.read_csv(paths[2], sep=";", decimal=",", encoding="latin-1", skiprows=13, index_col=False)
    days = [
        pd.Series(pd.to_numeric(us.iloc[:, 3], "coerce").to_numpy() * CFS, pd.to_datetime(us.datetime)),
        pd.Series(canada.Flow.to_numpy(), pd.to_datetime(canada.Date)),
    ]
    months = [one.resample("MS") for one in days]
    expected = [m.mean().where(m.count().index.days_in_month - m.count() <= 3) for m in months]
    # ANA's own monthly means, which it rounds to three decimals.
    expected.append(pd.Series(brazil.Media.to_numpy(), pd.to_datetime(brazil.Data, dayfirst=True)))
    record = hpcstoch.read_record(paths)
    assert record.sites == ("05129515", "04JD005", "64685000")
    for flows, means, within in zip(record.flows.T, expected, (1e-11, 1e-11, 1.1e-3), strict=True):
        np.testing.assert_allclose(flows, means.reindex(pd.DatetimeIndex(record.dates)), rtol=0, atol=within)
    for study in (hpcstoch.fit, hpcstoch.regimes, hpcstoch.drought):
        with pytest.raises(hpcstoch.InputError, match="too short"):
            study(paths[0], tmp_path / "out")


def test_the_real_tables(reference):
    for path in (reference / "data").glob("*monthly*.csv"):
        record, frame = hpcstoch.read_record(path), pd.read_csv(path, index_col=0)
        assert (record.sites, record.warnings) == (tuple(frame.columns), ())
        np.testing.assert_allclose(record.flows, frame, rtol=1e-15)
