"""DJI flights as Airdata exports them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pymap3d

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.tables import Layout, find_layout
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.log import Event, UtcOffset, Vehicle
from cca_beam_tracking.logs.text.log import LENGTHS, TIMES, TextLog
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import MotionSample, WorldFrame
from cca_beam_tracking.settings import Settings

_HEIGHTS = ("altitude_above_sealevel", "altitude_above_sea_level")
_ANGLES = ("roll", "pitch", "compass_heading")
# A fix unchanged for longer than this is a hover, not the last one written again [s].
_LONGEST_REPEAT = 0.35


class Airdata(TextLog):
    """Rows at 5 or 10 Hz, with angles as an aviator counts them: forward, right, down."""

    format = "DJI Airdata CSV"
    usual_fix = "gps"

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(path, settings)
        self._time, self._date = self.required("time"), self.table.column("datetime")
        self._columns = [self.required(name) for name in ("latitude", "longitude", *_ANGLES)]
        self._columns.insert(2, self.required(*_HEIGHTS))
        for column in (self._time, self._columns[2]):
            if not self.table.layout.units[column]:
                raise InputError(
                    f"column {self.table.layout.names[column]} is ambiguous without its unit, as "
                    "in time(millisecond) and altitude_above_seaLevel(feet)"
                )
        self._seconds = self.scale(self._time, TIMES)
        self._metres = self.scale(self._columns[2], LENGTHS)

    @classmethod
    def find_layout(cls, head: bytes) -> Layout | None:
        """Find the header by the names that only Airdata uses."""
        return find_layout(
            head, lambda names: "latitude" in names and bool({*_HEIGHTS, _ANGLES[2]} & set(names))
        )

    def idle_settings(self, vehicle: Vehicle) -> Sequence[str]:
        """List the settings that this format, whose axes are known, does not use."""
        return (*super().idle_settings(vehicle), "body_axes", "world_axes", "shared_frame")

    def read(self, vehicle: Vehicle) -> Iterator[Event]:
        """Stream the rows. The speed columns are unused: their signs are not documented."""
        offset = last_time = -math.inf
        last_fix, fix_time = None, -math.inf
        for time, utc, (latitude, longitude, height, *angles) in self.parsed(self._values):
            if time < last_time:
                offset = fix_time = -math.inf
            last_time = time
            if not (abs(latitude) <= 90 and abs(longitude) <= 360):
                self.warn("rows without a latitude and a longitude are left out")
                continue
            if (latitude, longitude) != last_fix:
                last_fix, fix_time = (latitude, longitude), time
            position = None
            if math.isfinite(height) and not 0 < time - fix_time <= _LONGEST_REPEAT:
                metres = height * self._metres
                position = np.array(pymap3d.geodetic2ecef(latitude, longitude, metres))
            attitude = _attitude(latitude, longitude, *angles)
            yield MotionSample(time, position, attitude, frame=WorldFrame.EARTH_SEA_LEVEL)
            # The date is cut to whole seconds, so the row just after it ticks is nearest.
            if utc - time > offset:
                offset = utc - time
                yield UtcOffset(offset)

    def _values(self, cells: list[str]) -> tuple[float, float, list[float]]:
        utc = math.nan
        if self._date is not None:
            try:
                utc = self.table.time(cells, self._date)
            except InputError:
                utc = 0.0
            if utc < 1e9:
                self.warn("dates that are not like 2026-03-25 14:30:00 are not used for UTC")
                utc = math.nan
        time = self.table.number(cells, self._time) * self._seconds
        return time, utc, [self.table.number(cells, column) for column in self._columns]


def _attitude(latitude: float, longitude: float, *angles: float) -> Floats | None:
    if not all(map(math.isfinite, angles)):
        return None
    roll, pitch, heading = angles
    in_enu = frames.from_euler(*map(math.radians, (roll, -pitch, 90 - heading)))
    to_earth = frames.from_euler(math.radians(90 - latitude), 0.0, math.radians(90 + longitude))
    return np.array(frames.multiply(to_earth, in_enu))
