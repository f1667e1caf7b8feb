"""One record, written down in the many ways that people have."""

import calendar
import csv
import io
from datetime import date

import numpy as np

MONTH_NAMES = {
    "English": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "Portuguese": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "short Portuguese": "JAN FEV MAR ABR MAI JUN JUL AGO SET OUT NOV DEZ",
    "French": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
}
DAY_SPELLINGS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%-d.%-m.%Y", "%d-%b-%Y", "%B %-d, %Y"),
    *("%Y-%m-%dT00:00:00Z", "%-m/%-d/%Y 12:00:00 AM", "%a, %d %b %Y"),
]
MONTH_SPELLINGS = ["%Y-%m", "%Y%m", "%m/%Y", "%b-%Y", "%B %Y", "%YM%m", "%Y-%b"]


def month_ends(year, count):
    months = [divmod(12 * year + k, 12) for k in range(count)]
    return [date(y, m + 1, calendar.monthrange(y, m + 1)[1]) for y, m in months]


def as_text(rows, separator=",", newline="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
    return text.getvalue()


def messy_table(random, flows, sites, year):
    """The bytes of a table of whole years, with its layout and every habit drawn at random."""

    def pick(options):
        return options[random.integers(len(options))]

    point, thousands = pick([(".", ""), (".", ","), (".", " "), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")])
    gap, case, pad = pick(["", "NA", "-999", "Ice", "-", "NaN"]), pick([str, str.upper]), " " * pick([0, 0, 2])

    def number(value):
        return gap if np.isnan(value) else f"{value:,.2f}".translate({44: thousands, 46: point})

    layout, step, ends = pick(["wide", "long", "years"]), pick(["first", "last", "daily"]), month_ends(year, len(flows))
    if layout == "years":
        header = ["Site", "Year", *MONTH_NAMES[pick(list(MONTH_NAMES))].split(), "Mean"]
        years = flows.reshape(-1, 12, len(sites))
        groups = [
            [[s, year + y, *map(number, years[y, :, k]), "1"] for y in range(len(years))] for k, s in enumerate(sites)
        ]
    else:
        days = [
            (end.replace(day=day), t)
            for t, end in enumerate(ends)
            for day in {"first": [1], "last": [end.day], "daily": range(1, end.day + 1)}[step]
        ]
        spelling = pick([*DAY_SPELLINGS, *MONTH_SPELLINGS * (step != "daily"), None])
        keys = ["Date"] if spelling else ["Year", "Month", "Day"][: 2 + (step == "daily")]

        def when(day):
            return [day.strftime(spelling)] if spelling else list(day.timetuple()[: len(keys)])

        if layout == "wide":
            header, groups = keys, [[[*when(day), *map(number, flows[t])] for day, t in days]]
        else:
            header = [pick(["site", "posto", "station"]), *keys, pick(["flow", "vazão", "value"])]
            groups = [[[s, *when(day), number(flows[t, k])] for day, t in days] for k, s in enumerate(sites)]
    order = pick([list, reversed, lambda rows: [rows[k] for k in random.permutation(len(rows))]])
    body = [[f"{pad}{cell}{pad}" for cell in row] for rows in groups for row in order(rows)]
    body.insert(random.integers(len(body)), [])
    above = pick([[], [["Monthly flows, 1945 to 2024"], []], [["Exported", "2024-05-01"], ["# units: m3/s"]]])
    below = pick([[], [[], ["Source: the utility, 2024"]], [["Note", "see the report"]]])
    rows = [*above, [*map(case, header), *sites * (layout == "wide")], *body, *below]
    return as_text(rows, pick(",;\t"), pick(["\n", "\r\n"])).encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
