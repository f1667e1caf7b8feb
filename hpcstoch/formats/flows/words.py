"""What a heading means, in English, Portuguese, French or Spanish, whatever its case, accents and punctuation."""

import re
import unicodedata
from functools import lru_cache

_MONTHS = (
    "january janeiro janvier enero",
    "february fevereiro fevrier febrero",
    "march marco mars marzo",
    "april abril avril",
    "may maio mai mayo",
    "june junho juin junio jun",
    "july julho juillet julio",
    "august agosto aout",
    "september setembro septembre septiembre",
    "october outubro octobre octubre",
    "november novembro novembre noviembre",
    "december dezembro decembre diciembre",
)
_SITE = (
    "site|station|gauge|gage|name|plant|hydro|location|river|dam|reservoir|basin|posto|estacao|usina|local|nome|nom"
    "|estacion|code|codigo|cod"
)
_ROLES = {
    "date": r"(\w+ )?(date|datetime|timestamp|fecha)( .*)?|dates|data|time|period|periodo|periode|mm yyyy|year ?month",
    "water year": r"wy|water ?year|hydrologic(al)? year|ano hidrologico|annee hydrologique",
    "year": r"(calendar )?years?( nu)?|yr|yyyy|ano|annee|an",
    "month": r"month( (no|nu|num|number))?|mon|mo|mm|mes|mois",
    "day": r"day( nu)?|dd|dia|jour",
    "day of year": r"doy|day of (the )?year|julian day|jday",
    "site": rf"((id|{_SITE}) ?)?({_SITE})( ?(id|no|number))?|id|comid",
    "parameter": r"param(eter|etro|etre)?( (name|code|cd))?|variable|measure(ment)?",
    "value": r"((mean|monthly|daily) )*(values?|(stream|in)?flows?|discharge|q|vazao|valor|debit|valeur|caudal|mean va)"
    r"( (media|mensal|moyen|m3 ?s|cms|cfs|ft3 ?s|af))*",
    "unit": r"units?|unidade|unite|unidad",
    "remark": r"(.* )?(flags?|quality|qualifiers?|sym|symbol|status|remarks?|notes?|comments?|cd|source|obs)",
    "counter": r"|index|unnamed 0|row|n|no",
}
CALENDAR_ROLES = ("year", "water year", "month", "day", "day of year")


def plain(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).lower()))


@lru_cache(4096)
def role(heading: str) -> str | None:
    words = plain(heading)
    return next((name for name, pattern in _ROLES.items() if re.fullmatch(pattern, words)), None)


@lru_cache(4096)
def month_number(text: str) -> int | None:
    """Of a month's name, or of three letters or more that start only one month's names."""
    word = plain(text)
    found = [k for k, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(word) >= 3 and len(found) == 1 else None
