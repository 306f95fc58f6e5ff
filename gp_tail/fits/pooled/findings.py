"""The answers that a region shows when it is printed or reported."""

from dataclasses import replace

from numpy.typing import ArrayLike

from gp_tail.fits.pooled.sites import SiteFits
from gp_tail.fits.result import evaluator_of, source_of
from gp_tail.fits.text import Description
from gp_tail.questions.answers import Answer
from gp_tail.questions.digits import cell_as_text, interval_as_text
from gp_tail.questions.findings import USUAL_PERIODS, Asked, Finding, Findings
from gp_tail.questions.sentences import TITLES, meaning_of_levels

MOST_PRINTED = 40


def first_sites(printed: Description, count: int) -> Description:
    if count <= MOST_PRINTED:
        return printed
    note = f". These are the first {MOST_PRINTED} sites"
    findings = [
        each._replace(caption=each.caption + note, table=each.table.head(MOST_PRINTED))
        for each in printed.findings
    ]
    return replace(printed, findings=findings)


def findings_of_sites(fits: SiteFits, asked: Asked, prob: float, interval: str) -> Findings:
    units, *others = {source_of(fits[site]).record.units for site in fits}
    in_units, per = f", in {units}" if units and not others else "", asked.per or "year"

    def finding(answer: Answer, caption: str, name: str) -> Finding:
        table = answer.table(prob, interval)
        label = table.index[-1][1]
        rows = table.xs(label, level=1).dropna(subset="median").sort_values("median")
        ends = [
            f"{interval_as_text(row, table.attrs['draws'])[0]} at {site}"
            for site, row in rows.iloc[[0, -1][: len(rows)]].iterrows()
        ]
        verb = "runs from" if len(ends) > 1 else "is"
        sentence = f"The {cell_as_text(label, 10)}{name}{in_units}{',' * bool(in_units)} {verb} "
        return Finding(
            caption, table, f"{sentence}{' to '.join(ends)}." * bool(ends), answer.warnings
        )

    def levels(years: ArrayLike) -> Findings:
        answer = evaluator_of(fits).return_level(years, None, per, asked.per_year)
        caption = f"{TITLES[per]}{in_units}. {meaning_of_levels(per, fits.tail)}"
        return {"return_levels": finding(answer, caption, "-year level")}

    found = {} if asked.years is None else levels(asked.years)
    if asked.is_empty:
        longest = source_of(max((fits[site] for site in fits), key=lambda fit: fit.n))
        if longest.offers_annual_levels(asked.per_year):
            return levels(max(USUAL_PERIODS))
        asked = asked._replace(levels=longest.usual_level())
    if asked.levels is not None:
        answer = evaluator_of(fits).quantile(asked.levels)
        found["quantiles"] = finding(answer, f"Quantiles{in_units}", " quantile")
    return found
