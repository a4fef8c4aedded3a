"""The least error that a source is taken to have, whatever it says of itself."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion import frames
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources.reading import Fix

_SETTLING = 2.0
"""An estimator takes this long to follow its receiver into RTK [s]."""
_STALE = 3.0
"""A receiver that has been silent for this long may have lost RTK [s]."""


class Floors:
    """Raises variances to what real navigation meets.

    Parameters
    ----------
    usual_fix
        What ``source.fix=auto`` means for this source: ``gps``, or ``none`` for no floors.
    """

    def __init__(self, settings: SourceSettings, usual_fix: str) -> None:
        self._assumed = usual_fix if settings.fix == "auto" else settings.fix
        self.in_force = self._assumed != "none"
        # In a shared frame, position comes from motion capture and not from a receiver.
        self._by_receiver = settings.fix != "auto" or not settings.shared_frame
        self._position = {
            "gps": np.square(settings.gps_error),
            "rtk": np.square(settings.rtk_error),
        }
        self._tilt, self._heading = settings.tilt_error**2, settings.heading_error**2
        self._reported: Fix | None = None
        self._reported_at = self._rtk_since = math.inf

    def note(self, time: float, fix: Fix) -> None:
        """Take what the receiver says of its fix at ``time`` [s]."""
        if not math.isfinite(time):
            return
        if not fix.rtk:
            self._rtk_since = math.inf
        elif self._reported is None:
            self._rtk_since = -math.inf
        else:
            self._rtk_since = min(self._rtk_since, time)
        self._reported, self._reported_at = fix, time

    def fix(self, time: float) -> str:
        """Return the fix whose floors hold at ``time`` [s]: ``gps``, ``rtk`` or ``none``."""
        if not (self.in_force and self._by_receiver):
            return "none"
        if self._reported is None:
            return self._assumed
        fresh = abs(time - self._reported_at) < _STALE
        return "rtk" if fresh and time - self._rtk_since >= _SETTLING else "gps"

    def changes(self, time: float, motion: Any, up: Floats | None = None) -> dict[str, Floats]:
        """Return the variances of a reading or a sample. ``up`` is its world's, if not z."""
        raised = {}
        if motion.position is not None and (fix := self.fix(time)) != "none":
            floor = self._position[fix]
            if self._reported and self._reported.variance is not None:
                floor = np.maximum(floor, self._reported.variance)
            raised["position_variance"] = floor
        if motion.attitude is not None and self.in_force:
            rotation = frames.rotation_matrix(motion.attitude)
            # A heading error turns the body about the world's vertical.
            vertical = (rotation[2] if up is None else up @ rotation) ** 2
            raised["attitude_variance"] = self._tilt + (self._heading - self._tilt) * vertical
        return {
            name: floor if (stated := getattr(motion, name)) is None else np.fmax(floor, stated)
            for name, floor in raised.items()
        }
