"""An element's pattern from a table of measured gains."""

from __future__ import annotations

import functools
import math
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.files import read_named
from cca_beam_tracking.common.tables import open_table
from cca_beam_tracking.common.types import Floats

_MOST_POINTS = 300_000
"""The whole sphere in steps of half a degree fits."""
_LEAST_GAIN, _MOST_GAIN = -100.0, 40.0
"""In dBi. Solvers write a null as -999 or minus infinity, and that counts as the least."""


class MeasuredPattern:
    """Field amplitude, linear between the points of a grid. Beyond the grid, its edges hold."""

    def __init__(self, azimuths: Floats, polars: Floats, gains: Floats) -> None:
        """Angles rise and are in degrees, azimuths within one turn; gains are in dBi."""
        azimuths = np.concatenate(([azimuths[-1] - 360], azimuths, [azimuths[0] + 360]))
        polars = np.concatenate(([-1], polars, [181]))
        fields = np.pad(10 ** (gains / 20), ((1, 1), (0, 0)), "wrap")
        self._field = RegularGridInterpolator(
            (np.radians(azimuths), np.radians(polars)),
            np.pad(fields, ((0, 0), (1, 1)), "edge"),
            bounds_error=False,
        )

    def __call__(self, azimuth: Floats, polar: Floats) -> Floats:
        """Return the field at an azimuth off the element's normal and a polar angle [rad]."""
        azimuth, polar = np.broadcast_arrays(azimuth % math.tau, np.clip(polar, 0, math.pi))
        points = np.column_stack((azimuth.ravel(), polar.ravel()))
        return self._field(points).reshape(azimuth.shape)


def read_pattern(name: str) -> MeasuredPattern:
    """Read a table of ``azimuth_deg``, ``gain_dbi``, and ``polar_deg`` or ``elevation_deg``."""
    return read_named(name, "array.element_table", _read)


@functools.lru_cache(maxsize=2)
def _read(path: Path, *_version: int) -> MeasuredPattern:
    points = _points(path)
    if not points:
        raise InputError("it has no rows under its header")
    azimuths = sorted({azimuth for azimuth, _ in points})
    polars = sorted({polar for _, polar in points})
    if azimuths[-1] - azimuths[0] < 10:
        raise InputError("its azimuths span less than 10 degrees: are they in radians?")
    # 0 and 360, or -180 and 180, are one direction. The first stands for both.
    turn = {azimuth % 360: azimuth for azimuth in reversed(azimuths)}
    ordered = sorted(turn)
    try:
        gains = [[points[turn[azimuth], polar] for polar in polars] for azimuth in ordered]
    except KeyError as missing:
        azimuth, polar = missing.args[0]
        raise InputError(
            f"it has no gain for azimuth {azimuth:g} at polar angle {polar:g}; "
            "every azimuth needs one at every polar angle"
        ) from None
    return MeasuredPattern(np.array(ordered), np.array(polars), np.array(gains))


def _points(path: Path) -> dict[tuple[float, float], float]:
    """Return the gains [dBi] by azimuth and polar angle [degrees]."""
    table = open_table(path, ("azimuth_deg", "gain_dbi"))
    vertical = table.column("polar_deg", "elevation_deg")
    if vertical is None:
        raise InputError("it needs a column polar_deg (from the array's axis) or elevation_deg")
    elevations = table.column("polar_deg") is None
    columns = table.column("azimuth_deg") or 0, vertical, table.column("gain_dbi") or 0
    points: dict[tuple[float, float], float] = {}
    for cells in table.rows():
        azimuth, angle, gain = (table.number(cells, column) for column in columns)
        polar = 90 - angle if elevations else angle
        fault = ""
        if math.isnan(azimuth) or math.isnan(angle) or math.isnan(gain):
            fault = "a value is missing"
        elif abs(azimuth) > 360:
            fault = f"azimuth_deg {azimuth:g} is outside -360 to 360"
        elif not 0 <= polar <= 180:
            fault = f"{angle:g} is out of range: polar_deg is 0 to 180, elevation_deg -90 to 90"
        elif gain > _MOST_GAIN:
            fault = f"{gain:g} dBi is more than one element can have"
        elif len(points) >= _MOST_POINTS:
            fault = f"the table has more than {_MOST_POINTS:,} points"
        else:
            gain = max(gain, _LEAST_GAIN)
            if points.setdefault((round(azimuth, 6), round(polar, 6)), gain) != gain:
                fault = "this direction has another gain above; keep one frequency and polarisation"
        if fault:
            raise InputError(f"line {table.line}: {fault}")
    return points
