"""Taking the jumps out of coarse fixes, while feedback is on.

Readings learn where a peer is far better than plain GPS says, but only if the error holds still.
A receiver's velocity is good to centimetres a second. So position follows the velocity, and is
drawn toward the fixes slowly: a complementary filter, with the time constant::

    T = stated deviation / pull
"""

from __future__ import annotations

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.state import MotionSample

_PULL = 0.5
"""[m/s] T is then some 4 s for plain GPS, and under one interval for RTK."""
_LONGEST_GAP = 0.6
"""Over longer, two velocities say too little of the path between them [s]."""
_STEP_DEVIATIONS = 3.0
"""A fix that moves further than this against the velocity is a step, and is passed on whole."""


class FixSmoother:
    """Smooths the samples that state an accuracy and hold a velocity."""

    def __init__(self) -> None:
        self._last: tuple[float, Floats, Floats] | None = None
        self._offset = np.zeros(3)
        """The smoothed position less the fix [m]."""

    def smoothed(self, sample: MotionSample, position: Floats) -> Floats:
        """Return what to use for a sample's ``position`` [m]."""
        velocity, variance, last = sample.velocity, sample.position_variance, self._last
        if velocity is None or variance is None:
            self._last = None
            return position + self._offset
        self._last = sample.time, position, velocity
        if last and not sample.position_reset and 0 < (gap := sample.time - last[0]) < _LONGEST_GAP:
            jump = position - last[1] - (velocity + last[2]) * (gap / 2)
            # One time constant for all axes, whichever way the world's frame is turned.
            deviation = float(variance.mean()) ** 0.5
            if jump.dot(jump) < (_STEP_DEVIATIONS * deviation) ** 2:
                self._offset = self._offset - jump
            self._offset = self._offset * max(1 - gap * _PULL / (deviation + 1e-9), 0.0)
        return position + self._offset
