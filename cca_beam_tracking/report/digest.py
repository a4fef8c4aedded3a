"""Reads a run's folder once, into what the report needs. Its size does not grow with the flight."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation import results
from cca_beam_tracking.evaluation.tables import (
    Table,
    held_between_turns,
    pose_stride,
    read_links,
    read_poses,
)
from cca_beam_tracking.evaluation.totals import Totals
from cca_beam_tracking.report.envelopes import Envelopes
from cca_beam_tracking.report.moments import Moment, worst_moments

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
    moments: list[Moment]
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

    def seconds(self, slots: float) -> str:
        """Return how long some slots last, in words that never round one slot to nothing."""
        slot = self.settings["timing.slot"]
        return f"{slots * slot:.{2 if slot >= 0.01 else 3}f} s"

    def label(self, follower: int) -> str:
        """Return a follower's number and name, short enough for a plot's margin or a table."""
        name = self.names[follower]
        if name == f"follower {follower}":
            return name.capitalize()
        return f"{follower} · " + (name if len(name) <= 24 else f"{name[:8]}…{name[-15:]}")


def read_digest(folder: Path) -> Digest:
    """Digest a run, whether it completed, was cut off, or is still going."""
    run = results.read_run(folder)
    followers, settings = len(run["names"]) - 1, run["settings"]
    slots = _count_rows(folder / results.LINKS) // followers
    if not slots:
        raise InputError(f"{folder / results.LINKS} holds no whole slot yet: nothing to report")
    totals = Totals(run)
    stride = _stride(slots, followers, _BINS)
    envelopes = Envelopes(slots, followers, stride, settings["radio.outage_threshold"])
    for table in read_links(folder):
        # A run that is still going may have written more since the rows were counted.
        if totals.slots < slots:
            table = _rows(table, slice(slots - totals.slots))
            envelopes.add(totals.slots, held_between_turns(table))
            totals = totals.including(table)
    start = float(next(read_links(folder, ["time_s"]))["time_s"][0, 0])
    moments = worst_moments(envelopes, settings["timing.slot"])
    marked = [(moment.row["time_s"] - start) / settings["timing.slot"] for moment in moments]
    flight = _flight(folder, totals, marked)
    return Digest(
        _summary(folder, totals), run["planned_slots"], start, envelopes, moments, *flight
    )


def _flight(folder: Path, totals: Totals, marked: Sequence[float]) -> tuple[Floats, Table, Table]:
    """Return the paths, then poses and links at even times and next to each ``marked`` slot."""
    uavs, stride = len(totals.run["names"]), pose_stride(totals.run["settings"]["timing.slot"])
    times = min(_count_rows(folder / results.POSES) // uavs, math.ceil(totals.slots / stride))
    if not times:
        raise InputError(f"{folder / results.POSES} holds no poses")
    drawn = _joined(read_poses(folder, range(0, times, _stride(times, uavs, _PATH_POINTS))))
    shown = set(range(0, times, _stride(times, uavs, _FRAMES)))
    shown |= {min(round(slot / stride), times - 1) for slot in marked}
    poses = _joined(read_poses(folder, shown))
    links = _joined(read_links(folder, only={index * stride for index in shown}))
    if not np.array_equal(poses["time_s"][:, 0], links["time_s"][:, 0]):
        raise InputError(f"the times in {folder / results.POSES} are not those of {results.LINKS}")
    return np.stack([drawn[axis] for axis in "xyz"], axis=-1), poses, links


def _summary(folder: Path, totals: Totals) -> dict[str, Any]:
    """Return the rows' own figures, with what only ``summary.json`` can tell."""
    saved: dict[str, Any] = {}
    if (folder / results.SUMMARY).exists():
        try:
            saved = results.read_json(folder / results.SUMMARY)
        except InputError as error:
            _log.warning("%s; the report is made without it", error)
    completed = totals.slots >= totals.run["planned_slots"]
    told = {key: value for key, value in saved.items() if isinstance(value, (int, float))}
    return told | totals.summary(completed, told.get("control_bits_per_s"))


def _stride(count: int, members: int, budget: tuple[int, int]) -> int:
    return max(1, math.ceil(count / min(budget[0], budget[1] // members)))


def _count_rows(path: Path) -> int:
    with results.open_result(path) as file:
        blocks = iter(lambda: file.read(1 << 18), "")
        return max(0, sum(block.count("\n") for block in blocks) - 1)


def _rows(table: Table, chosen: slice) -> Table:
    return {name: column[chosen] for name, column in table.items()}


def _joined(chunks: Iterable[Table]) -> Table:
    tables = list(chunks)
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
