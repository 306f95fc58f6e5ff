"""What the command for a region works out."""

import csv
import io
import re
from dataclasses import asdict
from pathlib import Path

import pandas as pd

import gp_tail as gt
from gp_tail.cli import inputs
from gp_tail.cli.covariates import names_in
from gp_tail.cli.jobs import Outcome
from gp_tail.cli.options import Limits, Output, Periods, Reading, keywords
from gp_tail.cli.pooled_options import Pooling
from gp_tail.errors import TailError, reason_for
from gp_tail.fits.result import answers_of
from gp_tail.questions.findings import Asked
from gp_tail.series.covariates.descriptors import ROLES
from gp_tail.terminal import progress_bar

_FACTS = "tail", "location", "scale", "shape", "link", "effective_sites"


def fit_pooled(
    reading: Reading, output: Output, pooling: Pooling, periods: Periods, limits: Limits
) -> Outcome:
    if reading.column is not None or reading.name is not None or reading.transform != "none":
        raise TailError("Every column is a site, so leave out --column, --name and --transform.")
    tables = [path for path in (pooling.sites, pooling.predict) if path is not None]
    written = [path for path in (output.save, output.report) if path is not None]
    if {x.expanduser().resolve() for x in tables} & {x.expanduser().resolve() for x in written}:
        raise TailError("--save and --report must not name a table of descriptors.")
    per, options = keywords(periods)["per"], keywords(pooling) | keywords(limits)
    asked = Asked(periods.years or None, output.level or None, per=per, per_year=periods.per_year)
    with progress_bar("Reading", total=2) as advance:
        others, options["sites"] = (
            _table(path, reading.decimal) for path in (options.pop("predict"), pooling.sites)
        )
        frame = gt.read_frame(reading.file, **inputs.reader_options(reading))
        if frame.columns[0] == "column 1":
            raise TailError(
                "The file's first row must name the sites. If they are named by numbers, put a "
                "column of years or dates first, under a heading such as year."
            )
        if reading.units is not None:
            frame.attrs = {"units": reading.units}
        advance("Compiling and sampling")
        region = gt.fit_pooled(frame, **options)
    findings = answers_of(region, asked, output.prob)
    if others is not None:
        if others.columns[0] in names_in({role: getattr(region, role) for role in ROLES}):
            raise TailError("The first column of --predict must name the sites.")
        new = region.predict(others.set_index(others.columns[0]))
        findings = {
            f"predicted_{key}": each._replace(
                caption=f"With no gauge. {each.caption}",
                sentence=each.sentence.replace("The", "With no gauge, the", 1),
            )
            for key, each in answers_of(new, asked, output.prob).items()
        } | findings
    facts = {
        **{name: getattr(region, name) for name in _FACTS},
        "left_out": {str(site): reason for site, reason in region.left_out.items()},
        "prior": str(region.prior or "default"),
        **asdict(region.sampling),
        "prob": output.prob,
        "regional": region.regional(output.prob).to_dict("index"),
    }
    if pooling.sites is not None:
        table = region.coefficients(prob=output.prob)
        facts["coefficients"] = table.reset_index().to_dict("records")
    return Outcome(region, asked, findings, facts)


def _table(path: Path | None, decimal: str | None) -> pd.DataFrame | None:
    """Its first column names the sites. With semicolons, the decimal mark may be a comma."""
    if path is None:
        return None
    try:
        text = path.expanduser().read_text("utf-8-sig")
        separator = max(",;\t", key=text.partition("\n")[0].count)
        decimal = decimal or (_decimal_mark(path, text) if separator == ";" else ".")
        table = pd.read_csv(
            io.StringIO(text), sep=separator, decimal=decimal, converters={0: str.strip},
            skipinitialspace=True,
        )  # fmt: skip
    except TailError:
        raise
    except (OSError, ValueError, csv.Error) as error:
        raise TailError(f"Cannot read {path} as a table in UTF-8: {reason_for(error)}") from None
    if not isinstance(table.index, pd.RangeIndex):
        raise TailError(f"The rows of {path} have more fields than its header.")
    return table


def _decimal_mark(path: Path, text: str) -> str:
    """From the fields that are numbers, and not from the sites' names."""
    fields = [x.strip(' "') for line in text.splitlines()[1:] for x in line.split(";")[1:]]
    if any(re.fullmatch(r"-?\d*,\d+", each) for each in fields):
        return ","
    dotted = [each for each in fields if re.fullmatch(r"-?\d*\.\d+", each)]
    if dotted and all(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", each) for each in dotted):
        raise TailError(
            f"In {path}, the point in {dotted[0]} may mark thousands. If so, leave those points "
            "out. If not, give --decimal ."
        )
    return "."
