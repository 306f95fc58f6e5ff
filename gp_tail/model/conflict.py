"""Whether the data contradict a named prior."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr

from gp_tail.errors import PriorWarning, TailWarning
from gp_tail.model.priors import PriorLike, gamma_choice
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.shape_priors import USUAL_SHAPES

_RARELY = 0.005


def warnings_about_prior(prior: PriorLike, estimate: Estimate) -> Iterator[TailWarning]:
    gamma = estimate.mle.gamma + estimate.affine_map.lift
    choice = gamma_choice(prior, estimate)
    return warnings_about_shape(choice, gamma, estimate.shape_error, estimate.dependence.gamma)


def warnings_about_shape(name: Any, gamma: float, error: float, at: float) -> Iterator[TailWarning]:
    """An estimate of γ against the usual shapes of its kind. `error` holds for the shape `at`."""
    if not isinstance(name, str) or name not in USUAL_SHAPES:
        return
    usual = USUAL_SHAPES[name]
    # The error grows with 1 + γ, and the question is how far it would stray if the prior held.
    chance_error = error * (1 + usual.mean) / (1 + at)
    if ndtr(-abs(gamma - usual.mean) / np.hypot(chance_error, usual.sd)) < _RARELY:
        yield PriorWarning(
            f'The data contradict the prior "{name}". They put gamma near {gamma:.2f}, give or '
            f"take {error:.2f}, where the prior expects {usual.mean:.2f}, give or take "
            f"{usual.sd:.2f}. The prior gives way only in part, so the levels may be "
            f"{'too mild' if gamma > usual.mean else 'too severe'}. Compare with a fit that leaves "
            "the prior out."
        )
