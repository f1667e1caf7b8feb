"""Testing any study's record for shifts, and saying what to do about them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from hpcstoch.core.errors import Findings, InputError, counted
from hpcstoch.core.flow_record import FlowRecord
from hpcstoch.core.spelling import setting
from hpcstoch.core.wording import amount
from hpcstoch.preparation.shifts import Shift, find_shifts

_TOLD = 3
SAME_THROUGHOUT = "A model takes the river to be the same throughout."


def shifts_in(
    table: FlowRecord, water_year_start: int, options: Mapping[str, Any], findings: Findings, is_followed: bool = False
) -> list[Shift]:
    """Test the years that the options leave. One who has chosen the years of the mean needs no warning."""
    shifts = list[Shift]()
    with suppress(InputError):  # The study itself says what is wrong with such a record.
        table = table.of_years(*options["history_years"]) if options.get("history_years") else table
        shifts = find_shifts(table.annual() if table.is_annual else table.monthly("", water_year_start))
    if shifts:
        years = f"{shifts[0].year}-{table.months.max() // 12}"
        more = f"; and so on at {counted(len(shifts) - _TOLD, 'more site')}" * (len(shifts) > _TOLD)
        advice = (
            f"{SAME_THROUGHOUT} If the change will last, fit only {years} with {setting('history_years')} or, for "
            f"synthetic flows, keep every year at that span's mean with {setting('mean_of')}"
        )
        (findings.detail if options.get("mean_of") or is_followed else findings.warn)(
            f"{table.label}: {'; '.join(map(in_words, shifts[:_TOLD]))}{more}. "
            + ("The outlook follows the river's recent years" if is_followed else advice)
        )
    return shifts


def in_words(shift: Shift) -> str:
    how, size = "rises" if shift.change > 0.0 else "falls", f"{amount(100 * abs(shift.change), 2)} %"
    when = f"gradually, by {size} between the years before and from" if shift.gradual else f"by {size} in"
    chance = "under 0.001" if shift.p_value < 0.001 else f"{shift.p_value:.1g}"
    return f"the mean flow at {shift.site!r} {how} {when} {shift.year} (p-value {chance})"
