"""Gains summed element by element from the settings alone, to check the antenna code against."""

import numpy as np

from cca_beam_tracking.settings import Settings


def configured(**changes):
    """Return settings with changes whose keys have two underscores for the dot."""
    return Settings().updated({key.replace("__", "."): value for key, value in changes.items()})


def geometry(settings, role):
    """Return each element's position [m] and the azimuth that it faces, by row and column."""
    rows, columns = getattr(settings, role).rows, settings.array.columns
    half = settings.radio.wavelength / 2
    row, column = np.mgrid[:rows, :columns]
    z = (row - (rows - 1) / 2) * half
    if settings.array.shape == "planar":
        return np.dstack((0 * z, (column - (columns - 1) / 2) * half, z)), 0 * z
    normal = (2 * column + 1 - columns) * np.pi / columns
    radius = settings.array.radius
    return np.dstack((radius * np.cos(normal), radius * np.sin(normal), z)), normal


def subarray(settings, role, beam):
    inside = np.zeros((getattr(settings, role).rows, settings.array.columns), dtype=bool)
    for step in range(beam.columns):
        inside[beam.row : beam.row + beam.rows, (beam.column + step) % inside.shape[1]] = True
    assert inside.sum() == beam.rows * beam.columns
    return inside


def path_phases(settings, role, azimuth, polar):
    toward = np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)
    return 2 * np.pi / settings.radio.wavelength * geometry(settings, role)[0] @ toward


def element_fields(settings, role, azimuth, polar):
    off = np.degrees(np.angle(np.exp(1j * (azimuth - geometry(settings, role)[1]))))
    if settings.array.element == "sector":
        return 1.0 * (abs(off) <= 60 + 1e-10)
    vertical = -min(12 * ((np.degrees(polar) - 90) / 65) ** 2, 30)
    horizontal = -np.minimum(12 * (off / 65) ** 2, 30)
    return 10 ** ((8 - np.minimum(-(vertical + horizontal), 30)) / 20)


def weights(settings, role, beam, live=True):
    phases = -path_phases(settings, role, beam.azimuth, beam.polar)
    if settings.array.phase_bits:
        step = 2 * np.pi / 2**settings.array.phase_bits
        phases = np.round(phases / step) * step
    active = subarray(settings, role, beam) & live
    return active * np.exp(1j * phases) / np.sqrt(max(active.sum(), 1))


def gain(settings, role, beam, azimuth, polar, live=True):
    arriving = np.exp(1j * path_phases(settings, role, azimuth, polar))
    arriving *= element_fields(settings, role, azimuth, polar)
    return abs((weights(settings, role, beam, live) * arriving).sum()) ** 2
