"""What the command for rain over several durations works out."""

from typing import Any

import pandas as pd

import gp_tail as gt
from gp_tail.cli import covariates, inputs
from gp_tail.cli.jobs import Outcome
from gp_tail.cli.options import Climate, Output, Raining, Reading, Scaling, Values, keywords
from gp_tail.fits.result import answers_of
from gp_tail.series.durations.labels import hours_in


def fit_durations(
    reading: Reading,
    output: Output,
    raining: Raining,
    climate: Climate,
    scaling: Scaling,
    values: Values,
) -> Outcome:
    options = keywords(raining) | keywords(scaling)
    years, durations, answer_for, intensities = (
        options.pop(name) for name in ("years", "duration", "answer_for", "intensities")
    )
    asked = covariates.asked_of(output, climate, values, years)
    formulas = {"location": climate.location, "scale": scaling.scale}
    rain, beside = _read(reading, climate, formulas)
    options |= {"location": climate.location, "link": options["link"] or "identity"}
    result = gt.fit_durations(rain, durations or None, covariates=beside, **options)
    result = result[answer_for] if answer_for else result
    result = result.intensities if intensities else result
    facts = covariates.facts_of(result, output, climate) | {"reference": result.reference}
    return Outcome(result, asked, answers_of(result, asked, output.prob), facts)


def _read(reading: Reading, climate: Climate, formulas: dict[str, str | None]) -> tuple[Any, Any]:
    """A table of maxima if its columns name durations, and else one series."""
    if reading.transform != "none":
        raise gt.TailError("Rain is summed as it is, so leave --transform out.")
    if reading.column is not None:
        return covariates.read(reading, climate.covariates, formulas)
    frame = gt.read_frame(reading.file, **inputs.reader_options(reading))
    names = covariates.names_in(formulas)
    beside = None
    if climate.covariates is not None:
        beside = gt.read_frame(climate.covariates, names or None)
    elif own := [name for name in names if name in frame]:
        frame, beside = frame.drop(columns=own), frame[own]
    if frame.shape[1] > 1 and not any(map(hours_in, frame.columns)):
        raise gt.TailError(
            'No column names a duration, as "30min" or "24h" would. For a series of rain, name its '
            "column with --column."
        )
    rain: pd.DataFrame = frame
    rain.attrs |= {x: y for x, y in {"units": reading.units, "name": reading.name}.items() if y}
    return rain, beside
