"""What a pointing error costs a uniform aperture, in expected rate.

Errors follow Student's t with four degrees of freedom. An aperture's *blur* is the phase error at
its edge [rad] when the direction is off by one scale of that distribution, so its gain falls to
sinc^2(blur t) of the peak. The *efficiency* is the steady fraction of the peak that would give the
same mean rate. It depends on the SNR: a strong link fears the nulls, a weak one only wants power::

    log(1 + snr efficiency(blur)) = E log(1 + snr sinc²(blur t))

Four degrees of freedom is a judgement: errors in manoeuvres are mostly small, and rarely huge.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy.special import stdtrit

from cca_beam_tracking.common.types import Floats

_DEGREES_OF_FREEDOM = 4
_LEVELS_DB = range(-10, 45, 5)
_STEPS = 32
"""Table entries for each unit of log(1 + blur)."""
_PLACES = np.arange(7 * _STEPS + 1.0)


def scales_in_bound(confidence: float) -> float:
    """Return how many scales each angle's bound spans, if both hold with ``confidence``."""
    return float(stdtrit(_DEGREES_OF_FREEDOM, (1 + math.sqrt(confidence)) / 2))


def tail(scales: float) -> float:
    """Return the chance of an error beyond so many scales, on one side."""
    return 0.5 - scales * (scales**2 + 6) / (2 * (scales**2 + 4) ** 1.5)


class Efficiency:
    """Efficiency against blur, at one peak SNR."""

    def __init__(self, values: Floats) -> None:
        self._values = values
        self._floats: list[float] = values.tolist()
        blurs = np.expm1(_PLACES / _STEPS)
        self.best_blur = float(blurs[np.argmax(blurs * values)])
        """A larger aperture than has this blur loses more to error than it gains."""

    def at(self, blur: float) -> float:
        """Return the efficiency of one aperture."""
        place = math.log1p(blur) * _STEPS
        if place >= len(_PLACES) - 1:
            return self._floats[-1]
        before = int(place)
        low = self._floats[before]
        return low + (place - before) * (self._floats[before + 1] - low)

    def over(self, blurs: Floats) -> Floats:
        """Return the efficiencies of many."""
        return np.interp(np.log1p(blurs) * _STEPS, _PLACES, self._values)


@functools.cache
def _tables() -> list[Efficiency]:
    errors = stdtrit(_DEGREES_OF_FREEDOM, 0.5 + (np.arange(512) + 0.5) / 1024)
    pattern = np.sinc(np.expm1(_PLACES / _STEPS)[:, None] * errors / math.pi) ** 2
    levels = (10 ** (level / 10) for level in _LEVELS_DB)
    steady = (np.expm1(np.log1p(snr * pattern).mean(axis=1)) / snr for snr in levels)
    # Far out, the side lobes are finer than the sampled errors, and the mean turns ragged.
    return [Efficiency(np.minimum.accumulate(values)) for values in steady]


def efficiency_at(peak_snr: float) -> Efficiency:
    """Return the table nearest to a linear SNR."""
    place = round((10 * math.log10(peak_snr + 1e-9) - _LEVELS_DB.start) / _LEVELS_DB.step)
    return _tables()[min(max(place, 0), len(_LEVELS_DB) - 1)]
