"""A radio's beams as a CSV file: ``beam,azimuth_deg[,polar_deg],gain_dbi``."""

from __future__ import annotations

import functools
import itertools
import math
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.files import read_named
from cca_beam_tracking.common.tables import Table, open_table
from cca_beam_tracking.common.types import Floats

MOST_BEAMS, MOST_GAINS = 1024, 20_000_000
_MOST_GAIN = 70.0
"""In dBi: more than a dish a metre wide has at 60 GHz."""
NO_GAIN = -100.0
"""This or less stands for a direction that a beam does not reach [dBi]."""
_CUT = (60.0, 120.0)
"""The polar angles between which a cut in azimuth alone is taken to hold [degrees]."""
_HOLE = 1.75
"""A step this many times as long as both its neighbours is a stretch that was not measured."""
_LONGEST_STEP = 90.0
_EDGE = 1e-4
"""How far beyond a measured edge the gain has fallen to nothing [degrees]."""

_Points = dict[tuple[float, float], float]


class GainGrid(NamedTuple):
    """Every beam's power gain on one grid. It is 0 where nothing was measured."""

    numbers: tuple[int, ...]
    """The radio's own name for each beam."""
    azimuths: Floats
    """Rising, from -pi to pi [rad]."""
    polars: Floats
    """Rising, from 0 to pi [rad]."""
    gains: NDArray[np.float32]
    """Shape (azimuths, polars, beams)."""


def read_patterns(name: str, setting: str) -> GainGrid:
    """Read the file that a setting names."""
    return read_named(name, setting, _read)


def write_patterns(file: BinaryIO, grid: GainGrid) -> None:
    """Write a file that :func:`read_patterns` reads."""
    file.write(b"beam,azimuth_deg,polar_deg,gain_dbi\n")
    # The last azimuth is the first again.
    angles = itertools.product(np.degrees(grid.azimuths[:-1]), np.degrees(grid.polars))
    places = [f"{azimuth:.6g},{polar:.6g}" for azimuth, polar in np.round(list(angles), 3)]
    levels = 10 * np.log10(np.maximum(grid.gains[:-1], 10 ** (NO_GAIN / 10)))
    for line, number in enumerate(grid.numbers):
        rows = zip(places, levels[..., line].ravel().tolist(), strict=True)
        file.write("".join(f"{number},{place},{level:.2f}\n" for place, level in rows).encode())


@functools.lru_cache(maxsize=2)
def _read(path: Path, *_version: int) -> GainGrid:
    beams = _points(open_table(path, ("beam", "azimuth_deg", "gain_dbi")))
    if not any(gain for points in beams.values() for gain in points.values()):
        raise InputError("it has no gains under its header")
    # Ten degrees is more than a whole turn in radians.
    if max(abs(azimuth) for points in beams.values() for azimuth, _ in points) < 10:
        raise InputError("its azimuths all lie within 10 degrees of 0: are they in radians?")
    numbers = tuple(sorted(beams))
    grids = [_own_grid(number, beams[number]) for number in numbers]
    azimuths, polars = (
        np.unique(np.clip(np.concatenate([ends, *(grid[axis] for grid in grids)]), *ends))
        for axis, ends in enumerate(((-180.0, 180.0), (0.0, 180.0)))
    )
    if len(azimuths) * len(polars) * len(numbers) > MOST_GAINS:
        raise InputError("it has too many different angles: put all beams on one, coarser grid")
    gains = np.empty((len(azimuths), len(polars), len(numbers)), np.float32)
    for line, (own_azimuths, own_polars, own) in enumerate(grids):
        across = np.array([np.interp(azimuths, own_azimuths, cut) for cut in own.T])
        gains[..., line] = [np.interp(polars, own_polars, cut) for cut in across.T]
    return GainGrid(numbers, np.radians(azimuths), np.radians(polars), gains)


def _own_grid(number: int, points: _Points) -> tuple[Floats, Floats, Floats]:
    """Return one beam's azimuths and polar angles [degrees], and its gains there."""
    azimuth, polar = np.array(list(points)).T
    azimuth = (azimuth + 180) % 360 - 180
    turn, measured = np.unique(azimuth), np.unique(polar)
    if len(turn) < 2:
        raise InputError(f"beam {number} has one azimuth alone, and a pattern needs several")
    if len(points) * 4 < len(turn) * len(measured):
        raise InputError(f"the directions of beam {number} do not lie on a grid")
    # Three turns, so that the gain is continuous behind the array.
    azimuths = _with_edges(np.concatenate((turn - 360, turn, turn + 360)), _LONGEST_STEP)
    polars = _with_edges(measured, _LONGEST_STEP)
    gains = np.zeros((len(azimuths), len(polars)))
    for shift in (-360, 0, 360):
        place = np.searchsorted(azimuths, azimuth + shift), np.searchsorted(polars, polar)
        gains[place] = list(points.values())
    if len(measured) == 1:
        cut = np.add(_CUT, measured[0] - 90)
        return azimuths, _with_edges(cut, math.inf), gains[:, [0, 1, 1, 2]]
    return azimuths, polars, gains


def _with_edges(angles: Floats, longest: float) -> Floats:
    """Return rising angles, and one more just inside each end of what was not measured."""
    steps = np.diff(angles)
    beside = np.pad(steps, 1)
    usual = np.maximum(beside[:-2], beside[2:])
    holes = np.flatnonzero((steps > longest) | (steps > _HOLE * usual) & (usual > 0))
    edges = angles[[*holes, -1]] + _EDGE, angles[[0, *holes + 1]] - _EDGE
    return np.unique(np.concatenate((angles, *edges)))


def _points(table: Table) -> dict[int, _Points]:
    """Return each beam's power gains, by azimuth and polar angle [degrees]."""
    vertical = table.column("polar_deg", "elevation_deg")
    elevations = table.column("polar_deg") is None
    if vertical is None:
        # Read as a cut, such a file would be wrong at every height.
        for name in table.layout.names:
            if name.startswith(("polar", "el", "theta", "tilt", "zenith")):
                raise InputError(f"name its column {name} polar_deg or elevation_deg")
    columns = [table.column(name) or 0 for name in ("beam", "azimuth_deg", "gain_dbi")]
    beams: dict[int, _Points] = {}
    for cells in table.rows():
        beam, azimuth, gain = (table.number(cells, column) for column in columns)
        angle = 0.0 if vertical is None else table.number(cells, vertical)
        polar = 90 - angle if elevations else angle
        fault = ""
        if math.isnan(beam + azimuth + angle):
            fault = "a beam's number or an angle is missing"
        elif not (beam.is_integer() and 0 <= beam < 2**31):
            fault = f"beam {beam:g} is not a whole number from 0 up"
        elif abs(azimuth) > 360:
            fault = f"azimuth_deg {azimuth:g} is outside -360 to 360"
        elif not 0 <= polar <= 180:
            fault = f"{angle:g} is out of range: polar_deg is 0 to 180, elevation_deg -90 to 90"
        elif gain > _MOST_GAIN:
            fault = f"{gain:g} dBi is more than an antenna has: is the gain linear?"
        else:
            power = 10 ** (gain / 10) if gain > NO_GAIN else 0.0
            points = beams.setdefault(int(beam), {})
            if points.setdefault((round(azimuth, 3), round(polar, 3)), power) != power:
                fault = "this beam and direction have another gain above"
            elif len(beams) > MOST_BEAMS:
                fault = f"there are more than {MOST_BEAMS} beams"
        if fault:
            raise InputError(f"line {table.line}: {fault}")
    return beams
