"""One series' tail whose draws came from a larger model: the user's own, or a region's."""

from dataclasses import dataclass, fields
from functools import cached_property

from numpy.typing import ArrayLike

from gp_tail.arguments import Floats
from gp_tail.atomic import PathLike
from gp_tail.errors import TailError, TailWarning
from gp_tail.fits.series.draws import Answer, Evaluator
from gp_tail.fits.series.fit import Fit
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_draws, about_estimate
from gp_tail.laws.annual import AnnualMeasures
from gp_tail.laws.measures import RiskMeasures
from gp_tail.model.priors import Prior, PriorLike
from gp_tail.storage import netcdf
from gp_tail.storage.netcdf import Tree


@dataclass(frozen=True, eq=False, repr=False)
class DrawnFit(Fit):
    """A `Fit` in every way, except that `unadjusted` and `stability` refit the series alone.

    `origin` says where the draws came from. They are `conditional` if they hold at one value of
    a covariate, and so do not describe the record as a whole.
    """

    origin: str = ""
    conditional: bool = False

    def save(self, path: PathLike) -> None:
        """Write a NetCDF file that `gp_tail.load` restores and ArviZ opens.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        tree = {"kind": "draws", "versions": netcdf.library_versions(), **self._pack()}
        netcdf.write(path, tree, self._groups())

    def _pack(self) -> Tree:
        return super()._pack() | {"origin": self.origin, "conditional": self.conditional}

    @classmethod
    def _unpack(cls, tree: Tree, prior: PriorLike) -> "DrawnFit":
        plain = Fit._unpack(tree, prior)
        parts = {field.name: getattr(plain, field.name) for field in fields(plain)}
        return cls(**parts, origin=tree["origin"], conditional=tree["conditional"])

    def _description(self, prob: float, interval: str) -> Description:
        # Naming a prior keeps out the advice to choose one, which is for a series fitted alone.
        paragraphs = [*about_estimate(self._record, self.estimate, Prior("flat")), self.origin]
        table = self._parameters.table(prob, interval)
        tables = {about_draws(prob, self.sampling): table}
        return Description(paragraphs, tables, self.warnings).of(self._record)

    @cached_property
    def _evaluator(self) -> Evaluator:
        kind = _ConditionalEvaluator if self.conditional else Evaluator
        measures = RiskMeasures(self.estimate, self._posterior)
        return kind(self._record, measures, self.sampling.random_seed)


class _ConditionalEvaluator(Evaluator):
    """The record mixes all values of the covariate, so it can neither check nor refit these."""

    def annual(self, per_year: float | None) -> AnnualMeasures:
        raise TailError(
            "Annual and event levels are fitted to the record's own years, which mix all values of "
            'the covariate. With scale_factor, use per="observation", or use fit_nonstationary.'
        )

    def exceedance_probability(self, values: ArrayLike) -> Answer:
        return super().exceedance_probability(values)._replace(warnings=())

    def endpoint(self) -> Answer:
        return super().endpoint()._replace(draws=self.measures.endpoint(of_the_record=False))

    @property
    def _has_body(self) -> bool:
        return False

    def _warnings(self, hazard: Floats) -> tuple[TailWarning, ...]:
        return ()
