"""Reads a run's folder once, into what the report needs. Its size does not grow with the flight."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cca_beam_tracking.arrays import Floats, Ints
from cca_beam_tracking.errors import InputError
from cca_beam_tracking.report.envelopes import Envelopes
from cca_beam_tracking.simulation import results
from cca_beam_tracking.simulation.results_tables import Table, read_links, read_poses
from cca_beam_tracking.simulation.results_totals import Totals

# The most points for one UAV, and for all together. With plotly.js they keep a page under 10 MB.
_BINS = (2000, 20_000)
_FRAMES = (600, 9000)
_PATH_POINTS = (3000, 12_000)

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Digest:
    """A run in brief. Times are from its first slot [s]."""

    summary: dict[str, Any]
    planned_slots: int
    start: float
    """The first slot's time on the flights' own clock [s]."""
    envelopes: Envelopes
    paths: Floats
    """The arrays' positions over the whole run, with shape (times, UAVs, 3) [m]."""
    frame_poses: Table
    """The arrays' poses at the times that the slider shows."""
    frame_links: Table
    """The rows of ``links.csv`` at those times."""

    @property
    def names(self) -> list[str]:
        """Each UAV's name, the leader's first."""
        return self.summary["names"]

    @property
    def settings(self) -> dict[str, Any]:
        """The run's settings, by dotted key."""
        return self.summary["settings"]

    def label(self, follower: int) -> str:
        """Return a follower's number and name, short enough for a plot's margin or a table."""
        name = self.names[follower]
        return f"{follower} · " + (name if len(name) <= 24 else f"{name[:8]}…{name[-15:]}")


def read_digest(folder: Path) -> Digest:
    """Digest a run, whether it completed, was cut off, or is still going."""
    run = results.read_run(folder)
    uavs = len(run["names"])
    slots = _count_rows(folder / results.LINKS) // (uavs - 1)
    if not slots:
        raise InputError(f"{folder / results.LINKS} holds no whole slot yet: nothing to report")
    poses, paths = _thinned_poses(folder, uavs)
    totals = Totals(run)
    envelopes = Envelopes(slots, uavs - 1, _stride(slots, uavs - 1, _BINS))
    frames: list[Table] = []
    start = math.nan
    for table in read_links(folder):
        # A run that is still going may have written more since the rows were counted.
        table = _rows(table, slice(slots - totals.slots))
        if not len(table["time_s"]):
            break
        if not totals.slots:
            start = float(table["time_s"][0, 0])
        envelopes.add(totals.slots, table)
        totals = totals.including(table)
        if (shown := np.isin(table["time_s"][:, 0], poses["time_s"][:, 0])).any():
            frames.append(_rows(table, shown))
    if not frames:
        raise InputError(f"{folder / results.POSES} has no time in common with {results.LINKS}")
    links = _joined(frames)
    poses = _rows(poses, np.searchsorted(poses["time_s"][:, 0], links["time_s"][:, 0]))
    summary = _summary(folder, totals)
    return Digest(summary, run["planned_slots"], start, envelopes, paths, poses, links)


def _summary(folder: Path, totals: Totals) -> dict[str, Any]:
    """Return the rows' own figures, with what only ``summary.json`` can tell."""
    saved: dict[str, Any] = {}
    if (folder / results.SUMMARY).exists():
        try:
            saved = results.read_json(folder / results.SUMMARY)
        except InputError as error:
            _log.warning("%s; the report is made without it", error)
    completed = totals.slots >= totals.run["planned_slots"]
    return saved | totals.summary(completed, saved.get("control_bits_per_s"))


def _thinned_poses(folder: Path, uavs: int) -> tuple[Table, Floats]:
    times = _count_rows(folder / results.POSES) // uavs
    frame_stride, path_stride = _stride(times, uavs, _FRAMES), _stride(times, uavs, _PATH_POINTS)
    frames, paths, seen = [], [], 0
    for table in read_poses(folder):
        index = seen + np.arange(len(table["time_s"]))
        seen += len(index)
        if (shown := index % frame_stride == 0).any():
            frames.append(_rows(table, shown))
        if (drawn := index % path_stride == 0).any():
            paths.append(np.stack([table[axis][drawn] for axis in "xyz"], axis=-1))
    if not frames:
        raise InputError(f"{folder / results.POSES} holds no poses")
    return _joined(frames), np.concatenate(paths)


def _stride(count: int, members: int, budget: tuple[int, int]) -> int:
    return max(1, math.ceil(count / min(budget[0], budget[1] // members)))


def _count_rows(path: Path) -> int:
    with results.open_result(path) as file:
        blocks = iter(lambda: file.read(1 << 18), "")
        return max(0, sum(block.count("\n") for block in blocks) - 1)


def _rows(table: Table, chosen: slice | Ints) -> Table:
    return {name: column[chosen] for name, column in table.items()}


def _joined(tables: Sequence[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
