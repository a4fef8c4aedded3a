"""All the checks of one vehicle's motion, and what they mend."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion import frames
from cca_beam_tracking.sources.physics import holds, rates
from cca_beam_tracking.sources.physics.frames import GRAVITY, TOO_FAST, Lift
from cca_beam_tracking.sources.reading import Place

TWINS = ("its positions switch between two tracks", "two vehicles or publishers share the name")
_NO_GRAVITY = ("its acceleration is not used", "gravity is missing, inverted or not in m/s²")
_METRES_PER_DEGREE = 111_200.0
# How much a live source is judged by: windows of a rate, seconds of lift, accelerations.
_MEMORIES = (20, 60, 500)


class Physics:
    """Watches readings or samples in east-north-up and forward-left-up.

    A live source is judged by its recent past, as each reading comes. A log is observed whole,
    and then mended from its start.
    """

    def __init__(self, *, live: bool) -> None:
        windows, seconds, accelerations = _MEMORIES if live else (math.inf, math.inf, math.inf)
        self._accelerations: float = accelerations
        self.holds = {
            "position": holds.Holds(holds.POSITION, keep=not live),
            "attitude": holds.Holds(holds.ATTITUDE, keep=not live),
        }
        self._agreements = {
            "velocity": rates.Agreement(rates.VELOCITY, windows),
            "angular_velocity": rates.Agreement(rates.BODY_RATE, windows),
        }
        self._lift = Lift(seconds)
        self._values: dict[str, holds.Value] = {}
        self._rotation = self._mending_rotation = np.eye(3)
        self._place: Place | None = None
        self._upward, self._upward_count = 0.0, 0

    def observe(self, time: float, motion: Any, stepped: bool = False) -> list[str]:
        """Take the next motion, and return which of its position and attitude are placeholders."""
        values = {}
        if motion.position is not None:
            values["position"] = self.metres(motion.position)
        if motion.attitude is not None:
            values["attitude"] = [*map(float, motion.attitude)]
        if false := [n for n, value in values.items() if self.holds[n].is_placeholder(time, value)]:
            if "position" in false:
                return false
            del values["attitude"]
        if "attitude" in values:
            self._rotation = frames.rotation_matrix(values["attitude"])
        for (field, agreement), name, quantity in zip(
            self._agreements.items(), self.holds, (holds.POSITION, holds.ATTITUDE), strict=True
        ):
            if (rate := getattr(motion, field)) is not None:
                agreement.add_rate(time, rate, self._rotation)
            if name in values and not self.holds[name].repeated:
                before, self._values[name] = self._values.get(name), values[name]
                change = quantity.change(before, values[name]) if before and not stepped else None
                agreement.add_change(time, change)
        level = not getattr(motion, "earth_fixed", False)
        if level and "position" in values and "attitude" in self._values:
            self._lift.add(time, values["position"], self._rotation)
        if motion.acceleration is not None:
            self._upward_count = int(min(self._upward_count + 1, self._accelerations))
            self._upward += (motion.acceleration[2] - self._upward) / self._upward_count
        return false

    def findings(self) -> dict[str, tuple[str, str]]:
        """Return, by field, what is wrong and the likely cause."""
        found = {field: agreement.finding for field, agreement in self._agreements.items()}
        found["position"] = TOO_FAST if self._lift.is_too_fast else None
        found["attitude"] = self._lift.finding
        found["acceleration"] = _NO_GRAVITY if abs(self._upward) > GRAVITY / 2 else None
        return {field: finding for field, finding in found.items() if finding}

    def changes(self, motion: Any) -> dict[str, Floats | None]:
        """Return the next motion's rates as the poses have them; None for those not to be used."""
        changed: dict[str, Floats | None] = {}
        if abs(self._upward) > GRAVITY / 2:
            changed["acceleration"] = None
        doubted = [(f, a.reading) for f, a in self._agreements.items() if a.finding]
        if doubted and motion.attitude is not None:
            self._mending_rotation = frames.rotation_matrix(motion.attitude)
        for field, reading in doubted:
            if (rate := getattr(motion, field)) is not None:
                changed[field] = reading.mended(rate, self._mending_rotation) if reading else None
        return changed

    def metres(self, position: Floats | Place) -> holds.Value:
        """Return a position in metres. A place's are on a flat map, good for differences."""
        if not isinstance(position, Place):
            return position.tolist()  # type: ignore[no-any-return]
        start = self._place = self._place or position
        east = math.remainder(position.longitude - start.longitude, 360)
        east *= math.cos(math.radians(start.latitude))
        north = position.latitude - start.latitude
        # The half metre keeps the first place from looking like a filler.
        return [_METRES_PER_DEGREE * east + 0.5, _METRES_PER_DEGREE * north, position.height]
