"""Taking the jumps out of coarse fixes, while feedback is on.

Readings learn where a peer is far better than plain GPS says, but only if the error holds still.
A receiver's velocity is good to centimetres a second. So position follows the velocity, and is
drawn toward the fixes slowly: a complementary filter, with the time constant::

    T = stated deviation / pull
"""

from __future__ import annotations

import math

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.state import MotionSample

_PULL = 0.5
"""[m/s] T is then some 4 s for plain GPS, and under one interval for RTK."""
_LONGEST_GAP = 0.6
"""Over longer, two velocities say too little of the path between them [s]."""
_STEP_DEVIATIONS = 3.0
"""A fix that moves further than this against the velocity is a step, and is passed on whole."""
_NO_OFFSET = np.zeros(3)


class FixSmoother:
    """Smooths the samples that state an accuracy and hold a velocity."""

    def __init__(self) -> None:
        self._last: tuple[float, Floats, Floats] | None = None
        self._offset = _NO_OFFSET
        """The smoothed position less the fix [m]."""

    def smoothed(self, sample: MotionSample, position: Floats) -> Floats:
        """Return what to use for a sample's ``position`` [m]."""
        last, self._last = self._last, None
        if sample.velocity is not None and sample.position_variance is not None:
            # One time constant for all axes, whichever way the world's frame is turned.
            deviation = math.sqrt(sum(sample.position_variance.tolist()) / 3)
            self._last = sample.time, position, sample.velocity
            gap = sample.time - last[0] if last else math.inf
            if gap * _PULL >= deviation and gap < _LONGEST_GAP:
                self._offset = _NO_OFFSET
                return position
            if last and not sample.position_reset and 0 < gap < _LONGEST_GAP:
                jump = position - last[1] - (sample.velocity + last[2]) * (gap / 2)
                if jump.dot(jump) < (_STEP_DEVIATIONS * deviation) ** 2:
                    self._offset = (self._offset - jump) * (1 - gap * _PULL / deviation)
        return position + self._offset
