"""One element's radiation pattern, and which elements are dead."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from cca_beam_tracking.antenna.geometry import EDGE_TOLERANCE, SECTOR
from cca_beam_tracking.antenna.measured import read_pattern
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Flags, Floats
from cca_beam_tracking.settings.radio import AirframeSettings, ArraySettings

Pattern = Callable[[Floats, Floats], Floats]
"""Field amplitude, from azimuth off the element's normal (-pi to pi) and polar angle [rad]."""

_BLOCK = re.compile(r"(?:r(\d{1,9})(?:-(\d{1,9}))?)?(?:c(\d{1,9})(?:-(\d{1,9}))?)?")
_PERCENTAGE = re.compile(r"(\d+(?:[.,]\d+)?)\s*%")


def sector(azimuth: Floats, polar: Floats) -> Floats:
    """The paper's element: gain 1 within 60 degrees of its normal, at every polar angle."""
    return (np.abs(azimuth) <= SECTOR / 2 + EDGE_TOLERANCE).astype(float)


def tr38901(azimuth: Floats, polar: Floats) -> Floats:
    """The element of 3GPP TR 38.901, Table 7.3-1: 8 dBi, and 65 degrees wide both ways."""
    off_axis = (np.degrees(azimuth) ** 2 + (np.degrees(polar) - 90) ** 2) / 65**2
    return 10 ** ((8 - np.minimum(12 * off_axis, 30)) / 20)


def element_pattern(array: ArraySettings) -> Pattern:
    """Return the pattern that the settings name."""
    if array.element == "table":
        return read_pattern(array.element_table)
    return tr38901 if array.element == "tr38901" else sector


def live_elements(airframe: AirframeSettings, columns: int) -> Flags:
    """Return which elements work, with shape (rows, columns)."""
    live = np.ones((airframe.rows, columns), dtype=bool)
    text = airframe.dead_elements.lower()
    try:
        if percentage := _PERCENTAGE.fullmatch(text):
            dead = round(live.size * float(percentage[1].replace(",", ".")) / 100)
            # The same elements in every process, so that all score one array.
            live.flat[np.random.default_rng(0).permutation(live.size)[:dead]] = False
        else:
            for word in re.findall(r"[^\s,;]+", text):
                live[_block(word, airframe.rows, columns)] = False
        if not live.any():
            raise InputError("it leaves no element working")
    except InputError as error:
        raise InputError(f"setting {airframe.prefix}.dead_elements: {error}") from None
    return live


def _block(word: str, rows: int, columns: int) -> tuple[slice, slice]:
    match = _BLOCK.fullmatch(word)
    if not match:
        raise InputError(
            f"{word!r} is not like r3c10, r0-7c12, r3 or c40; a percentage must stand alone"
        )

    def span(first: str | None, last: str | None, size: int, name: str) -> slice:
        if first is None:
            return slice(None)
        start, end = sorted((int(first), int(last or first)))
        if end >= size:
            raise InputError(f"{word!r} is off the array, whose {name} are 0 to {size - 1}")
        return slice(start, end + 1)

    return span(match[1], match[2], rows, "rows"), span(match[3], match[4], columns, "columns")
