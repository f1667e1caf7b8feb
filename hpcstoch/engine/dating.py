"""When generated sequences start. Months are periods of MONTHS."""

import re

from hpcstoch.core.calendar import MONTH_NAMES
from hpcstoch.core.errors import InputError
from hpcstoch.core.flow_record import FlowRecord, month_after
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting

_WITHOUT_A_RECORD = 12 * 2001 - 1


def first_generated_month(table: FlowRecord | None, water_year_start: int, options: Settings) -> int:
    if "start" not in options:
        return month_after(_WITHOUT_A_RECORD if table is None else int(table.months.max()), water_year_start)
    match = re.fullmatch(r"(\d{4})(?:-(\d\d)(?:-01)?)?", str(options["start"]), re.A)
    if not match or int(match[1]) < 100:
        raise InputError(f"{setting('start')} is {options['start']!r}; it must be a year, YYYY, or a month, YYYY-MM")
    if match[2] and int(match[2]) != water_year_start:
        raise InputError(
            f"{setting('start')} is {options['start']}, but sequences start with the water year, in "
            f"{MONTH_NAMES[water_year_start - 1]}; give that month, or change {setting('water_year_start')}"
        )
    return 12 * int(match[1]) + water_year_start - 1
