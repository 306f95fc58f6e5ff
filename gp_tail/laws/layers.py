"""The expected loss to a layer, which is the integral of the rate of exceedances across it."""

import numpy as np
from numpy.polynomial.legendre import leggauss

from gp_tail.arguments import Floats
from gp_tail.laws.law import Law

_NODES, _WEIGHTS = leggauss(40)
# Quadrature ends where the rate has fallen by this factor, and the shortfall gives the rest.
_FALL = 1e-12
# With more events than this, a year is sure to have one.
_MANY = 25.0
_LEAST_RATE = 1e-250


def layer_loss(
    counted: Law, of_values: Law, attachments: Floats, limit: float, once: bool = False
) -> Floats:
    """The mean total of min(excess over the attachment, limit), over what `counted` counts.

    `of_values` is the law of one observation. With `once`, only the largest is charged.
    """
    sign, often = counted.sign, counted.chance if once else counted.rate
    rates = counted.rate(attachments)
    start, sure = attachments, np.zeros(rates.shape)
    if once and (is_sure := rates > _MANY).any():
        rates = np.minimum(rates, _MANY)
        certain = counted.level(np.where(is_sure, _MANY, _FALL))
        sure = np.where(is_sure, sign * (certain - attachments), 0).clip(0, limit)
        start = attachments + sign * sure
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        unit, reach = (
            sign * (counted.level(fall * rates.clip(_LEAST_RATE)) - start) for fall in (0.5, _FALL)
        )
        width = np.where(rates > 0, np.minimum(reach, limit - sure).clip(0, 1e300), 0)
        unit = np.where((unit > 0) & (unit < width), unit, width.clip(1e-300))
        # In log(1 + distance/unit), the rate is smooth whatever the tail's shape.
        half, loss = np.log1p(width / unit) / 2, sure
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            distance = unit * np.expm1(half * (1 + node))
            loss = loss + weight * half * (unit + distance) * often(start + sign * distance)
        if not (is_left := (rates > 0) & (width < limit - sure)).any():
            return loss
        end = start + sign * width
        chances = of_values.chance(end)
        beyond = sign * (of_values.shortfall(chances.clip(_LEAST_RATE, 0.5)) - end)
        rest = often(end) * beyond.clip(0, limit - sure - width)
        return loss + np.where(is_left & (chances > _LEAST_RATE), rest, 0)
