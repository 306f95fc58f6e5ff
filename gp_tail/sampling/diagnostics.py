"""Whether the chains can be trusted."""

from collections.abc import Iterator, Mapping
from typing import Any

from gp_tail import arviz_compat
from gp_tail.arguments import Floats
from gp_tail.errors import SamplingWarning
from gp_tail.sampling.posterior import Posterior
from gp_tail.spelling import option

_HIGHEST_R_HAT = 1.01
_LOWEST_ESS = 400


def warnings_about_chains(posterior: Posterior) -> Iterator[SamplingWarning]:
    return warnings_about_draws(posterior.statistics, posterior.gamma, posterior.sigma)


def warnings_about_draws(
    statistics: Mapping[str, Any], *parameters: Floats, has_direct: bool = True
) -> Iterator[SamplingWarning]:
    """`has_direct` says whether this kind of fit offers the direct sampler as a way out."""
    if not statistics:
        return
    other = option("sampler", "direct") if has_direct else "the separate fits"
    way_out = (
        f"Use more draws, or {other}, which has no chains." if has_direct else "Use more draws."
    )
    divergences = int(statistics["diverging"].sum())
    if divergences:
        yield SamplingWarning(
            f"NUTS diverged in {divergences} of {parameters[0].size:,} draws, which happens with "
            f"few exceedances or a prior with a hard edge. Check against {other}."
        )
    r_hat = max(map(arviz_compat.r_hat, parameters))
    if r_hat > _HIGHEST_R_HAT:
        yield SamplingWarning(f"The chains disagree: R-hat is {r_hat:.3f}. {way_out}")
    ess = min(map(arviz_compat.bulk_ess, parameters))
    if not ess >= _LOWEST_ESS:
        yield SamplingWarning(f"The chains hold only {ess:.0f} effective draws. {way_out}")
