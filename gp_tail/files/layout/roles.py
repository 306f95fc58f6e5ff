"""What the name of a column says about its part in the table."""

import re

_PARTS = {
    "year": "year yr yyyy yy jahr année annee año ano anno jaar",
    "month": "month mnth mth mon mo mm mn m monat mois mes mese maand",
    "day": "day dy dd da d dayofmonth tag jour día dia giorno dag",
    "day of year": "doy dayofyear yday jday julianday",
    "hour": "hour hr hh hourending he stunde heure hora ora uur",
    "minute": "minute min mi mm mn",
    "second": "second sec ss sekunde",
}
PARTS = {part: frozenset(names.split()) for part, names in _PARTS.items()}
_DATE_WORDS = frozenset(
    {"date", "dates", "datetime", "datum", "fecha", "timestamp", "zeitpunkt", "zeitstempel"}
    | {"yyyymmdd", "yyyymm", "yyyymmddhh", "yearmonth", "дата", "日期", "日付"}
)
_TIME_WORDS = frozenset({"time", "zeit", "uhrzeit", "hhmm", "epoch", "unix", "utc", "ts"})
_QUALIFIERS = frozenset(
    {"local", "gmt", "start", "end", "stamp", "open", "close", "period", "s", "ms", "us", "ns"}
)
_REVISION = frozenset({"modified", "updated", "revised", "retrieved", "downloaded", "exported"})
_PLACE = re.compile(r"[xyz]|(dec)?(lat|lon|lng|long|alt)(itude|gitude|va)?|elev(ation)?")
_COUNTER = re.compile(r"column \d+|unnamed.*|index|idx|rownames|row|id|no\.?|nr\.?|n|t|obs|x|#")
_IDENTIFIER = re.compile(r"(.*[\W_])?(id|no|nr|code|number|station|site|stn)|sta(tion)?id|souid")
_ANY_YEAR = re.compile(r".*(year|yr|jahr|année|annee|año|jaar)s?|[wfhc]y|season|winter")
_UNNAMED = re.compile(r"column \d+")


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[\[(].*", "", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def names_part(name: str, part: str) -> bool:
    return "".join(_words(name)) in PARTS[part]


def names_year(name: str) -> bool:
    """Also of a water year or a season, which no month or day can be added to."""
    words = _words(name)
    is_named = "per" not in words and any(map(_ANY_YEAR.fullmatch, words))
    return is_named or names_part(name, "year")


def names_date(name: str) -> bool:
    words = _words(name)
    return bool(_DATE_WORDS.intersection([*words, "".join(words)])) and "to" not in words


def names_time(name: str) -> bool:
    """True of time_utc, but not of response_time, which is a measurement."""
    words = set(_words(name))
    return bool(words & _TIME_WORDS) and words <= _TIME_WORDS | _QUALIFIERS


def names_revision(name: str) -> bool:
    return bool(_REVISION.intersection(_words(name)))


def names_value(name: str) -> bool:
    return name.casefold() in ("value", "obs_value", "result", "wert", "valeur", "valor")


def names_place(name: str) -> bool:
    return bool(_PLACE.fullmatch("".join(_words(name))))


def is_about_time(name: str) -> bool:
    calendar = "".join(_words(name)) in ("year", "month", "day", "hour", "week", "quarter")
    return calendar or names_date(name) or names_time(name)


def is_unnamed(name: str) -> bool:
    return bool(_UNNAMED.fullmatch(name))


def names_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name.casefold()))


def names_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(name.casefold()))
