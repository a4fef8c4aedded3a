"""Writing a flight as track CSV."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cca_beam_tracking.logs.flight import Flight
from cca_beam_tracking.logs.text.pose_tables import (
    ORIGIN_COLUMNS,
    ORIGIN_HEIGHTS,
    RESET_COLUMNS,
    TRACK_COLUMNS,
)
from cca_beam_tracking.logs.tracks import rows as row


def write_track(flight: Flight, path: Path) -> None:
    """Write the whole file or none, with every digit, so that it replays as the log does."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.writelines(",".join(cells) + "\n" for cells in _lines(flight))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _lines(flight: Flight) -> Iterator[list[str]]:
    columns = _columns_in_use(flight)
    header, place = list(columns), []
    if origin := flight.origin:
        header += [*ORIGIN_COLUMNS, ORIGIN_HEIGHTS[origin.sea_level]]
        place = [repr(value) for value in (origin.latitude, origin.longitude, origin.height)]
    yield header
    for rows in flight.track.samples.blocks():
        for values in rows[:, list(columns.values())].tolist():
            yield ["" if math.isnan(value) else repr(value) for value in values] + place
            place = [""] * len(place)


def _columns_in_use(flight: Flight) -> dict[str, int]:
    resets = [row.POSITION_RESET, row.ATTITUDE_RESET]
    in_use = np.zeros(row.WIDTH, bool)
    for rows in flight.track.samples.blocks():
        said = np.isfinite(rows)
        said[:, resets] = rows[:, resets] > 0
        in_use |= said.any(axis=0)
    names = ["t", *(name for field in row.VECTORS for name in TRACK_COLUMNS[field]), *RESET_COLUMNS]
    return {name: column for column, name in enumerate(names) if in_use[column]}
