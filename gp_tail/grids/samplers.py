"""Whether the series of a grid get draws or quadrature."""

from dataclasses import replace
from typing import Literal, TypeAlias, get_args

from gp_tail.arguments import one_of
from gp_tail.errors import TailError
from gp_tail.grids.each import Job
from gp_tail.grids.each_of_maxima import MaximaJob
from gp_tail.model.priors import as_prior
from gp_tail.series.dates import as_quick_index
from gp_tail.series.years import warnings_about_rate, years_of
from gp_tail.spelling import option
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.selection import pilot_k
from gp_tail.tail.shape_priors import USUAL_SHAPES, Normal
from gp_tail.terminal import spinner

GridSampler: TypeAlias = Literal["direct", "quadrature"]
# Fewer series than this do not repay the loading of Numba.
_FEWEST_SERIES = 1000
# Quadrature is as accurate as this many draws, for intervals up to this probability.
_MOST_DRAWS, _HIGHEST_PROB = 4000, 0.95
_FEWEST_EXCEEDANCES, _FEWEST_YEARS, _FEWEST_A_YEAR = 30, 6, 12


def with_sampler(job: Job, sampler: GridSampler | None, series: int) -> Job:
    """The job that uses this sampler. With None, a large grid gets quadrature if it can."""
    if sampler is not None:
        one_of("sampler", sampler, get_args(GridSampler))
    of_maxima = isinstance(job, MaximaJob)
    if sampler == "direct" or (sampler is None and series < _FEWEST_SERIES and not of_maxima):
        return job
    if obstacle := _obstacle_of_accuracy(job) or (None if of_maxima else _obstacle_to_kernels(job)):
        if sampler is None:
            return job
        raise TailError(f"Quadrature does not take {obstacle}. Use {option('sampler', 'direct')}.")
    if of_maxima:
        return replace(job, sampling=replace(job.sampling, sampler="quadrature"))
    from gp_tail.grids.by_quadrature import QuadratureJob

    quick = QuadratureJob(**job.settings)
    with spinner("Compiling the fit, which is done once after an installation"):
        quick.compile()
    return quick


def _obstacle_of_accuracy(job: Job) -> str | None:
    if job.sampling.draws > _MOST_DRAWS:
        return f"more than {_MOST_DRAWS:,} draws"
    return f"a prob above {_HIGHEST_PROB}" if job.prob > _HIGHEST_PROB else None


def _obstacle_to_kernels(job: Job) -> str | None:
    options, prior, record = job.options, as_prior(job.prior), job.complete
    years, per_year, _ = job.periods
    is_named = isinstance(prior.gamma, str) and prior.gamma in USUAL_SHAPES
    obstacles = {
        "formulas": type(job) is not Job,
        "values": job.values.are_given,
        "annual levels from years that are few, nearly empty or in doubt": (
            job.by_year and bool(years.size) and not _has_plain_years(job)
        ),
        "any adjustment but the calibrated one": options.adjustment != "calibrated",
        "a given threshold": options.threshold is not None,
        "a bound": options.bound is not None,
        "disjoint blocks": isinstance(options.block, DisjointBlocks),
        "any prior but the default, a kind of record or a Normal for gamma": (
            prior.sigma is not None
            or prior.unadjusted
            or not (prior.gamma is None or is_named or type(prior.gamma) is Normal)
        ),
        f"fewer than {_FEWEST_EXCEEDANCES} exceedances": (
            (options.k or pilot_k(len(job.index))) < _FEWEST_EXCEEDANCES
        ),
        "times that repeat, skip steps or are in doubt": (
            not as_quick_index(job.index).is_unique
            or record.times is not None
            or bool(record.warnings or (years.size and warnings_about_rate(record, per_year)))
        ),
    }
    return next((name for name, is_met in obstacles.items() if is_met), None)


def _has_plain_years(job: Job) -> bool:
    years = years_of(job.complete, job.periods.per_year)
    is_long = len(job.index) >= _FEWEST_YEARS * years.per_year
    return is_long and years.per_year >= _FEWEST_A_YEAR and not years.caveat
