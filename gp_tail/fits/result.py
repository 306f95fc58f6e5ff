"""What every result can do, and the ways in for the plots, the reports and the commands."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gp_tail import arviz_compat
from gp_tail.atomic import PathLike
from gp_tail.fits.text import Description
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.findings import Asked, Findings, findings_of
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.storage import netcdf
from gp_tail.storage.netcdf import Tree

if TYPE_CHECKING:
    import pymc


class Printable(ABC):
    """Prints its answer and its description in a terminal, and shows them in a notebook."""

    @abstractmethod
    def _description(self, prob: float, interval: str) -> Description: ...

    @abstractmethod
    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings: ...

    def describe(self, prob: float = 0.95, *, interval: Interval = "equal-tailed") -> str:
        """The text that is printed: the main answer, any warnings, and how it was reached.

        Parameters
        ----------
        prob : float, default 0.95
            The probability of each interval.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"
            The kind of interval. "hdi" is the shortest one.

        Returns
        -------
        str
        """
        return self._printed(prob, interval).text()

    def report(self, path: PathLike, *, prob: float = 0.95) -> None:
        """Write one self-contained HTML page with the answer, its checks and the settings.

        Parameters
        ----------
        path : str or path
            The file to write.
        prob : float, default 0.95
            The probability of each interval, if the result has not fixed it already.
        """
        self._write_report(path, Asked(), prob)

    def _printed(self, prob: float, interval: str) -> Description:
        return self._description(prob, interval).answering(self._findings(Asked(), prob, interval))

    def _write_report(self, path: PathLike, asked: Asked, prob: float) -> None:
        # The one import that points forwards: a page needs plots, and they need the results.
        from gp_tail.report.writing import write_report

        write_report(self, path, asked, prob)

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        return self._printed(0.95, "equal-tailed").html()


class Result(Printable):
    """A fit of any kind."""

    @cached_property
    def idata(self) -> Any:
        """The posterior, with its replicates, its log-prior and NUTS's statistics, for ArviZ."""
        return arviz_compat.inference_data(self._groups())

    @cached_property
    def model(self) -> "pymc.Model":
        """The PyMC model whose posterior is this fit's. Changing it does not change the fit."""
        return self._model()

    def __getstate__(self) -> dict[str, Any]:
        """A model cannot be pickled, and is made again when it is asked for."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    def save(self, path: PathLike) -> None:
        """Write a NetCDF file that `gp_tail.load` restores and ArviZ opens.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        netcdf.write(path, {"versions": netcdf.library_versions(), **self._pack()}, self._groups())

    @property
    @abstractmethod
    def _evaluator(self) -> Evaluator: ...

    @abstractmethod
    def _pack(self) -> Tree: ...

    @abstractmethod
    def _model(self) -> "pymc.Model": ...

    @abstractmethod
    def _groups(self) -> dict[str, Any]:
        """ArviZ's groups, as xarray Datasets."""

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        return findings_of(self._evaluator, asked, prob, interval)


# Users see none of what these return, so it is not among a result's own public names.


def description_of(result: Printable, prob: float, interval: str = EQUAL_TAILED) -> Description:
    return result._description(prob, interval)


def answers_of(result: Printable, asked: Asked, prob: float) -> Findings:
    return result._findings(asked, prob, EQUAL_TAILED)


def evaluator_of(result: Any) -> Any:
    return result._evaluator


def source_of(result: Any) -> Any:
    return result._evaluator.source


def packed(result: Result) -> Tree:
    return result._pack()


def groups_of(result: Result) -> dict[str, Any]:
    return result._groups()
