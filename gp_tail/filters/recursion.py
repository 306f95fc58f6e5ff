"""The ARMA recursion ar(B)·u = ma(B)·e, carried through missing values."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from gp_tail.arguments import Floats, Integers

# Past this many steps into a gap, or after it, its effect is taken to have settled.
_LONGEST_REACH = 200
# The zero keeps SciPy on its fast path.
_NO_FEEDBACK = np.array([1.0, 0.0])
_ONE = np.ones(1)


@dataclass(frozen=True, eq=False)
class Recursion:
    """Polynomials in the lag B, each starting with 1."""

    ar: Floats
    ma: Floats

    @property
    def order(self) -> int:
        return self.ar.size - 1

    def impulse_response(self, terms: int) -> Floats:
        return lfilter(self.ma, self.ar, np.eye(1, terms)[0]) if terms > 1 else np.ones(1)

    def innovations(self, u: Floats) -> tuple[Floats, Floats]:
        """e, and u with each missing row replaced by its prediction, which makes its e zero.

        `u` may have several columns. Its first `order` rows only start the recursion.
        """
        order, missing = self.order, np.isnan(u)
        if not missing.any():
            return self._unbroken(u), u
        missing = np.asarray(missing.reshape(len(u), -1).any(axis=1))
        filled, e = u.copy(), np.zeros(u.shape)
        ma = self.ma if self.ma.size > 1 else _NO_FEEDBACK
        if missing[:order].any():
            filled[:order] = _nearest_known(u, missing, order)
        if max(order, self.ma.size - 1) == 0:
            filled[missing] = 0
            return filled, filled
        state = np.zeros((max(order, self.ma.size - 1), *u.shape[1:]))
        if order:
            padded = np.append(self.ar, np.zeros(len(state) - order))
            state = lfilter(padded, _NO_FEEDBACK, filled[:order], 0, state)[1]
        for start, stop in _runs(missing, order):
            if missing[start]:
                # Driven by zeros, the inverse filter forecasts; its state is the negative.
                filled[start:stop], state = lfilter(self.ma, self.ar, e[start:stop], 0, -state)
                state = -state
            else:
                e[start:stop], state = lfilter(self.ar, ma, u[start:stop], 0, state)
        return e, filled

    def _unbroken(self, u: Floats) -> Floats:
        """The same e with nothing missing, which needs no state and takes half the time."""
        order, e = self.order, np.zeros(u.shape)
        columns = u.reshape(len(u), -1).T
        driven = np.array([np.convolve(column, self.ar, "valid") for column in columns])
        if self.ma.size > 1:
            driven = lfilter(_ONE, self.ma, driven)
        e[order:] = driven.T if u.ndim > 1 else driven[0]
        return e

    def extra_variance(self, missing: np.typing.NDArray[np.bool_]) -> Floats:
        """What each gap adds to the variance of later one-step errors, in units of e's variance."""
        extra = np.zeros(missing.size)
        if not missing.any():
            return extra
        reach, echoes = _LONGEST_REACH + self.order, {}
        for start, stop in _runs(missing, 0):
            if missing[start]:
                length = min(stop - start, _LONGEST_REACH)
                if length not in echoes:
                    echoes[length] = self._echo_of_gap(length, reach)
                extra[stop : stop + reach] += echoes[length][: missing.size - stop]
        return extra

    def _echo_of_gap(self, length: int, reach: int) -> Floats:
        # Row i is the part of the gap that its i-th innovation would have explained.
        unseen = np.zeros((length, length + reach))
        unseen[:, :length] = lfilter(self.ma, self.ar, np.eye(length))
        return np.square(lfilter(self.ar, self.ma, unseen)[:, length:]).sum(axis=0)


def _runs(flags: np.typing.NDArray[np.bool_], first: int) -> Integers:
    """The start and stop of each run of equal flags, from `first` on."""
    changes = np.flatnonzero(flags[first + 1 :] != flags[first:-1]) + first + 1
    edges = np.concatenate([[first], changes, [flags.size]])
    return np.column_stack([edges[:-1], edges[1:]])


def _nearest_known(u: Floats, missing: np.typing.NDArray[np.bool_], count: int) -> Floats:
    known = np.flatnonzero(~missing)
    return u[known[known.searchsorted(np.arange(count)).clip(max=known.size - 1)]]
