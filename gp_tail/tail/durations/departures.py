"""How far real rain may depart from the scaling law. docs/durations.md says what that buys.

Each departure is a smooth random curve over the logarithm of the duration.
"""

import numpy as np

from gp_tail.arguments import Floats

# The standard deviations of those of γ, of log μ, and of log(σ/μ).
SPREADS = 0.18, 0.2, 0.5
# That of the log-odds of the exponent, where no duration was observed.
OF_EXPONENTS = 0.8
# The length of the Matérn correlation, and the share of the variance that is each duration's own.
_REACH, _OWN_SHARE = 2.0, 1e-3


def correlation(hours: Floats) -> Floats:
    apart = np.sqrt(3) * np.abs(np.log(hours / hours[:, None])) / _REACH
    return (1 - _OWN_SHARE) * (1 + apart) * np.exp(-apart) + _OWN_SHARE * np.eye(hours.size)


def bend_spread(start: float, end: float) -> float:
    """That of the difference between the exponents' log-odds in the two halves of a step."""
    return OF_EXPONENTS * float(np.sqrt(-2 * np.expm1(-np.log(end / start) / (2 * _REACH))))
