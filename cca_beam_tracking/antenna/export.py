"""Beam tables as NPZ and CSV files."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, Literal

import numpy as np

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.beam import Beam
from cca_beam_tracking.antenna.weights import codes_of
from cca_beam_tracking.settings import Settings

FORMAT_VERSION = 1
_NAMES = tuple(f"{name}_rad" if name in ("azimuth", "polar") else name for name in Beam._fields)


def write_npz(
    file: BinaryIO,
    beams: Sequence[Beam],
    array: AntennaArray,
    settings: Settings,
    role: Literal["leader", "follower"],
    *,
    with_weights: bool,
) -> None:
    """Write an array for each field of the beams, which are all of one layer."""
    described = {
        key: value
        for key, value in settings.flat().items()
        if key.startswith(("array.", "codebook.", f"{role}.", "radio.wavelength"))
    }
    contents: dict[str, Any] = dict(zip(_NAMES, zip(*beams, strict=True), strict=True))
    if with_weights:
        contents["weights"] = weights = np.array([array.subarray_weights(beam) for beam in beams])
        if array.phase_bits:
            contents["phase_codes"] = codes_of(weights, array.phase_bits).astype(np.int16)
    np.savez_compressed(
        file, format_version=FORMAT_VERSION, role=role, settings=json.dumps(described), **contents
    )


def write_csv(
    file: BinaryIO, beams: Sequence[Beam], array: AntennaArray, *, with_weights: bool
) -> None:
    """Write a line for each beam or, with weights, for each element of each beam."""
    with io.TextIOWrapper(file, encoding="ascii", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        if not with_weights:
            writer.writerow(_NAMES)
            writer.writerows(beams)
            return
        names = "element_row", "element_column", "amplitude", "phase_rad"
        writer.writerow((*_NAMES, *names, *["phase_code"] * bool(array.phase_bits)))
        for beam in beams:
            writer.writerows((*beam, *element) for element in _elements(beam, array))


def _elements(beam: Beam, array: AntennaArray) -> Iterator[tuple[float, ...]]:
    weights = array.subarray_weights(beam)
    down, across = np.indices(weights.shape)
    parts = [beam.row + down, (beam.column + across) % array.columns]
    parts += [np.abs(weights), np.angle(weights)]
    if array.phase_bits:
        parts.append(codes_of(weights, array.phase_bits))
    return zip(*(part.ravel().tolist() for part in parts), strict=True)
