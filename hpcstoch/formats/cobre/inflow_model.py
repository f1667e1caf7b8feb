"""The user's own seasonal statistics, AR coefficients and annual component."""

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.choices import MAX_ORDER
from hpcstoch.core.errors import Findings
from hpcstoch.formats.cobre.folder import CaseFolder
from hpcstoch.formats.cobre.outputs import ANNUAL_COLUMNS
from hpcstoch.formats.cobre.tables import CaseTable, Key, Kind

STATS = "scenarios/inflow_seasonal_stats.parquet"
COEFFICIENTS = "scenarios/inflow_ar_coefficients.parquet"
ANNUAL = "scenarios/inflow_annual_component.parquet"

STATS_COLUMNS = ("mean_m3s", "std_m3s")

_KEYS: dict[str, Kind] = {"hydro_id": "integer", "stage_id": "integer"}


def stats_table(folder: CaseFolder) -> CaseTable:
    table = folder.table(STATS, _KEYS | dict.fromkeys(STATS_COLUMNS, "number"))
    table.check("std_m3s", table["std_m3s"] >= 0.0, "0 or more", folder.findings)
    return table


def coefficients_table(folder: CaseFolder) -> CaseTable:
    return folder.table(
        COEFFICIENTS, _KEYS | {"lag": "integer", "coefficient": "number"}, {"residual_std_ratio": "number"}
    )


def annual_table(folder: CaseFolder) -> CaseTable:
    table = folder.table(ANNUAL, _KEYS | dict.fromkeys(ANNUAL_COLUMNS, "number"))
    spread, unused = table["annual_std_m3s"], table["annual_coefficient"] == 0.0
    table.check("annual_std_m3s", (spread > 0.0) | (unused & (spread == 0.0)), "above 0", folder.findings)
    return table


def read_stats(table: CaseTable, stages: Key, hydros: Key, pre_study: int) -> Floats:
    stats = table.grid([stages, hydros], *STATS_COLUMNS)
    missing = np.isnan(stats[..., 0])
    missing[:pre_study] = False
    table.require(missing, [stages, hydros])
    return stats


def read_coefficients(table: CaseTable, stages: Key, hydros: Key, findings: Findings) -> Floats:
    depth = int(np.clip(table["lag"].max(initial=0), 0, MAX_ORDER))
    keys = [stages, hydros, Key("lag", range(1, depth + 1), f"from 1 to {MAX_ORDER}")]
    coefficients = table.grid(keys, "coefficient")[..., 0]
    given = ~np.isnan(coefficients)
    # Lags run 1..p with no hole.
    with findings.collecting():
        table.require(~given & np.logical_or.accumulate(given[..., ::-1], axis=-1)[..., ::-1], keys)
    return coefficients


def read_ratios(table: CaseTable, stages: Key, hydros: Key, findings: Findings) -> Floats:
    """[stage, hydro], 1 where there are no coefficients."""
    given = table["residual_std_ratio"]
    table.check("residual_std_ratio", (given > 0.0) & (given <= 1.0), "above 0 and at most 1", findings)
    cells = tuple(table.indices(stages, hydros))
    ratio = np.ones((len(stages.ids), len(hydros.ids)))
    ratio[cells] = given
    table.check("residual_std_ratio", ratio[cells] == given, "the same on every lag of a hydro and stage", findings)
    return ratio
