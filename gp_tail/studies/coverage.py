"""How often the intervals hold a known truth."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Seed, one_of, probability, whole_number
from gp_tail.atomic import PathLike
from gp_tail.errors import TailError
from gp_tail.fits.result import Printable
from gp_tail.fits.text import Description
from gp_tail.model.priors import PriorLike, as_prior
from gp_tail.parallel import Workers, as_finished, check_workers
from gp_tail.questions.findings import Asked, Finding, Findings
from gp_tail.questions.levels import Per, Periods, checked_levels
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.record import SHORTEST_SERIES
from gp_tail.simulation.process import ForecastProcess, Process
from gp_tail.studies.checkpoint import Checkpoint
from gp_tail.studies.replication import FREQUENTIST, METHODS, OUTCOMES, Design, Replication
from gp_tail.tail.adjustment import ADJUSTMENTS
from gp_tail.tail.blocks import Blocks
from gp_tail.tail.estimate import TailOptions
from gp_tail.terminal import progress_bar
from gp_tail.typing import Method, Sampler

_BATCH = 100


@dataclass(frozen=True, eq=False, repr=False)
class CoverageStudy(Printable):
    """The result of `gp_tail.coverage_study`."""

    _design: Design
    _replications: tuple[Replication, ...]

    @property
    def random_seed(self) -> int:
        """The seed that repeats the study."""
        return self._design.sampling.random_seed

    @property
    def prob(self) -> float:
        """The probability that each interval claims."""
        return self._design.prob

    @property
    def replications(self) -> pd.DataFrame:
        """Each replication's k, block, kinds of warning and reason for failing."""
        rows = [replication[1:] for replication in self._replications]
        return pd.DataFrame(rows, columns=Replication._fields[1:]).rename_axis("replication")

    @property
    def intervals(self) -> pd.DataFrame:
        """Every interval with its truth, by replication, method and target."""
        index = pd.MultiIndex.from_product(
            [range(len(self._replications)), self._design.methods, self._design.targets],
            names=["replication", "method", "target"],
        )
        outcomes = np.array([replication.outcomes for replication in self._replications])
        table = pd.DataFrame(outcomes.reshape(len(index), -1), index, list(OUTCOMES))
        if self._design.options.bound is None:
            return table
        return table.drop(["gamma", "region"], level="target")

    def summary(self) -> pd.DataFrame:
        """A row for each method and target. A replication that failed counts as a miss.

        Width and interval score are means: on γ itself, on log σ, and on the log of a quantile's
        distance beyond the 2√n-th largest value. Lower scores are better.

        Returns
        -------
        DataFrame
            The `coverage` with its Monte Carlo error, the shares of misses on each side, the
            `width`, the `interval_score`, the share of fits that `warned`, and the number that
            `failed`.
        """
        each = self.intervals
        sided = each["truth"].where(each["truth"].isna(), 1.0)
        table = pd.DataFrame(
            {
                "coverage": each["covered"].fillna(0),
                "truth_below": (each["truth"] < each["lower"]) * sided,
                "truth_above": (each["truth"] > each["upper"]) * sided,
                "width": each["width"],
                "interval_score": each["interval_score"],
            }
        )
        table = table.groupby(["method", "target"], sort=False).mean()
        coverage, runs = table["coverage"], self.replications
        table.insert(1, "mc_error", np.sqrt(coverage * (1 - coverage) / len(runs)))
        return table.assign(
            warned=(runs["warnings"] != "").mean(), failed=(runs["failure"] != "").sum()
        )

    def _description(self, prob: float, interval: str) -> Description:
        design = self._design
        failures = Counter(each.failure for each in self._replications if each.failure)
        opening = (
            f"The study fitted {len(self._replications):,} simulated series of {design.n:,} values "
            f"from the process {design.process.name!r}. A series that failed counts as a miss."
        )
        notes = [f"{count:,} failed with {reason}" for reason, count in failures.most_common(5)]
        return Description([opening], {}, notes, name=design.process.name, record=opening)

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        summary, nominal = self.summary(), f"{100 * self.prob:g}%"
        target = summary.index[-1][1]
        rates = [
            f"{rate:.1%} of the time under {method!r}"
            for method, rate in summary["coverage"].xs(target, level="target").items()
        ]
        sentence = f"The {nominal} intervals held the true {target} {', '.join(rates)}."
        caption = f"Coverage of {nominal} intervals on {self._design.process.name}"
        return {"summary": Finding(caption, summary.round(3), sentence)}


def coverage_study(
    process: Process,
    n: int,
    replications: int = 1000,
    *,
    levels: ArrayLike | None = None,
    years: ArrayLike | None = None,
    per_year: float | None = None,
    per: Per = "observation",
    prob: float = 0.95,
    methods: Method | Sequence[Method] = "calibrated",
    k: int | None = None,
    block: Blocks | None = None,
    prior: PriorLike = None,
    bound: float | None = None,
    sampler: Sampler = "direct",
    draws: int = 2000,
    random_seed: Seed = 0,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progressbar: bool = True,
) -> CoverageStudy:
    """Fit many simulated series of length n, and count how often the intervals hold the truth.

    Parameters
    ----------
    process : Process
        One of `gp_tail.processes`, or a `Process` around a simulator of your own. For a
        `ForecastProcess`, n counts the residuals, and the quantiles are conditional ones.
    n, replications : int
        The length of each series, and the number of series.
    levels : array_like, optional
        The quantiles to check; by default 1 − 1/n.
    years, per_year, per : optional
        The return levels to check, as in `Fit.return_level`.
    prob : float, default 0.95
        The probability of each interval.
    methods : str or sequence of str, default "calibrated"
        Any of "calibrated", "cholesky", "none" and "frequentist", all on the same series.
    k, block, prior, bound, sampler : optional
        As in `fit`. Under a bound, γ and the region have no truth and are left out.
    draws : int, default 2000
        The number of draws for each fit, in all.
    random_seed : int or Generator, default 0
    workers : int or dask.distributed.Client, optional
        The number of processes; by default one a core.
    checkpoint : path, optional
        A folder for finished batches. The same call then resumes where it stopped.
    progressbar : bool, default True

    Returns
    -------
    CoverageStudy

    Examples
    --------
    >>> import gp_tail as gt
    >>> study = gt.coverage_study(gt.processes["max_ar"], 1000, 20, workers=1)
    >>> len(study.replications)
    20
    """
    if not isinstance(process, Process):
        raise TailError(f"process must be a Process such as processes['a'], not {process!r}.")
    names: Sequence[str] = [methods] if isinstance(methods, str) else methods
    chosen = tuple(dict.fromkeys(one_of("Each method", name, METHODS) for name in names or [""]))
    # The study records the k and the block of the first of these that it runs.
    adjustment = next((name for name in ADJUSTMENTS if name in chosen), "cholesky")
    n = whole_number("n", n, SHORTEST_SERIES)
    options = TailOptions(k=k, block=block, adjustment=adjustment, bound=bound)
    options.check_length(n)
    check_workers(workers)
    as_prior(prior)
    levels = checked_levels(1 - 1 / n if levels is None else levels, "upper")
    periods = Periods.checked(years, per_year, per)
    if isinstance(process, ForecastProcess) and (periods.years.size or bound is not None):
        raise TailError("A forecast has no return levels and takes no bound. Give levels alone.")
    if periods.years.size and per != "observation" and FREQUENTIST in chosen:
        raise TailError(f'The "{FREQUENTIST}" method has no levels with per="{per}". Leave it out.')
    truths = [process.quantile(level) for level in levels]
    truths += [process.return_level(each, per_year, per=per) for each in periods.years]
    design = Design(
        process, n, levels, np.array(truths), probability("prob", prob), chosen, options, prior,
        Sampling.checked(sampler, draws, 1, random_seed), periods,
    )  # fmt: skip

    total = whole_number("replications", replications, 1)
    batches = [range(start, min(start + _BATCH, total)) for start in range(0, total, _BATCH)]
    saved = None if checkpoint is None else Checkpoint(checkpoint, design)
    done = {batch: (saved.read(batch) if saved else None) or [] for batch in batches}
    waiting = [batch for batch in batches if not done[batch]]
    with progress_bar(f"{process.name}, n = {n:,}", total, progressbar) as advance:
        advance(steps=sum(map(len, done.values())))
        for place, finished in as_finished(design.run, waiting, workers):
            done[waiting[place]] = finished
            if saved:
                saved.write(waiting[place], finished)
            advance(steps=len(finished))
    return CoverageStudy(design, tuple(each for batch in batches for each in done[batch]))


def design_of(study: CoverageStudy) -> Design:
    return study._design
