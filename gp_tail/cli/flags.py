"""The library's messages name Python keywords; on the command line they should name flags."""

import re

_PHRASES = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "date=False": "--no-date",
    "keep_sentinels=True": "--keep-sentinels",
    "Fit its log_returns or differences": "Use --transform log-returns or differences",
    "use fit_dynamic": "use gp-tail forecast",
    "fit_nonstationary": "gp-tail nonstationary",
    "fit_maxima": "gp-tail maxima",
    "open the file with xarray: fit_many takes grids": "fit them all with gp-tail grid",
    "use fit with": "use gp-tail fit with",
    "record_years": "--record-years",
    "year_start": "--year-start",
    "max_missing": "--max-missing",
    "per_year": "--per-year",
    "random_seed": "--seed",
}
_KEYWORD = re.compile(
    r"(?<![\w'\"-])(column|where|date_format|date|timezone|repeats|missing|decimal|separator|skip"
    r"|encoding|sheet|tail|adjustment|per|d|link|sampler)=([^\s,.]?)"
)
_LABELS = re.compile(r"where=\{(.*?)\}")
_PAIR = re.compile(r"'([^']*)': '([^']*)',? ?")


def with_flags(message: str) -> str:
    message = _LABELS.sub(lambda found: _PAIR.sub(r"--where '\1=\2' ", found[1]).strip(), message)
    for phrase, flag in _PHRASES.items():
        message = message.replace(f"{phrase}=", flag + " ").replace(phrase, flag)
    return _KEYWORD.sub(
        lambda found: f"--{found[1].replace('_', '-')} {found[2]}".rstrip(), message
    )
