"""What the command for two series at once works out."""

from dataclasses import asdict, replace
from typing import Any

import pandas as pd

import gp_tail as gt
from gp_tail.cli import inputs
from gp_tail.cli.jobs import Outcome
from gp_tail.cli.options import Drawing, Joining, Output, Periods, Reading, keywords
from gp_tail.fits.result import answers_of
from gp_tail.questions.findings import Asked, Finding


def fit_joint(
    reading: Reading, output: Output, joining: Joining, drawing: Drawing, periods: Periods
) -> Outcome:
    if reading.name is not None or output.level:
        raise gt.TailError("A joint fit takes no --name or --level. Ask about levels with --value.")
    series = _read(reading, joining)
    window: Any = joining.window
    result = gt.fit_joint(
        series, window=int(window) if window and window.isdecimal() else window,
        tail=_by_name("--tail", joining.tail, list(series)),
        prior=_by_name("--prior", joining.prior, list(series)), year_start=joining.year_start,
        random_seed=joining.random_seed, **keywords(drawing),
    )  # fmt: skip
    per, per_year = keywords(periods)["per"], periods.per_year
    values: Any = (
        pd.DataFrame(map(_pair, joining.value), columns=list(series)) if joining.value else None
    )
    asked = Asked(
        periods.years or None, None, values, per, per_year, design_life=joining.design_life
    )
    findings = answers_of(result, asked, output.prob)
    for years in periods.years or ():
        table = result.contour(years, per=per or "year", per_year=per_year, prob=output.prob)
        table.columns = [f"{name} {end}" for end, name in table.columns]
        findings[f"contour_{years:g}"] = Finding(f"The {years:g}-year contour", table).as_extra()
    facts = {"series": result.names, "n": result.n, "window": result.window, "prob": output.prob}
    return Outcome(result, asked, findings, facts | asdict(result.sampling))


def _read(reading: Reading, joining: Joining) -> dict[str, pd.Series]:
    other = replace(reading, file=joining.other or reading.file, column=joining.other_column)
    readings = [reading, replace(other, units=joining.other_units)]
    if joining.other is None and (reading.column is None or joining.other_column is None):
        found = gt.read_frame(reading.file, **inputs.reader_options(reading)).columns
        if len(found) != 2 or reading.column or joining.other_column:
            raise gt.TailError(
                f"Name two of the columns {found.tolist()} with --column and --other-column, or "
                "give a second file with --other."
            )
        readings = [replace(x, column=name) for x, name in zip(readings, found, strict=True)]
    first, second = (inputs.read(each)[0] for each in readings)
    names = [str(first.name), str(second.name)]
    if names[0] == names[1]:
        names = [f"{name} {number}" for number, name in enumerate(names, 1)]
    return dict(zip(names, (first, second), strict=True))


def _by_name(flag: str, choices: list[Any] | None, names: list[str]) -> Any:
    if len(choices := list(map(str, choices or ()))) > 2:
        raise gt.TailError(f"Give {flag} once for both series, or once for each.")
    return dict(zip(names, choices * 2, strict=False))


def _pair(text: str) -> list[float]:
    return inputs.numbers_in("--value", text, "a level for each series, as in 5,3", 2)
