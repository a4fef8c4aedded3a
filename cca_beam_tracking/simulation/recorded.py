"""Recorded flights as a scene."""

from __future__ import annotations

import hashlib
import json
import math
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from cca_beam_tracking.arrays import Floats
from cca_beam_tracking.errors import InputError
from cca_beam_tracking.flights.placing import PlacedTrack, common_span
from cca_beam_tracking.flights.swarm import read_swarm
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.motion.track import Track
from cca_beam_tracking.motion.track_truth import SAME_TIME
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.scene import Scene

# Trackers get this much of what was logged before the first slot [s].
_LEAD_IN = 10.0


def recorded_scene(
    paths: Sequence[str | Path], settings: Settings, cache: str | Path | None = None
) -> Scene:
    """Return logs as a scene, on the first log's clock. Warnings go to :mod:`logging`.

    Parameters
    ----------
    paths
        The leader's log, then each follower's; or one log with several vehicles.
    cache
        A folder that lasts for one run, which the caller makes and removes. The first call
        leaves the tracks there. Later calls, from any process, neither read the logs nor warn.
    """
    if not paths:
        raise InputError("no flight is named")
    logs = [Path(path).expanduser() for path in paths]
    if cache is None:
        return _RecordedScene(read_swarm(logs, settings), settings)
    index = Path(cache) / f"{_key(logs, settings)}.json"
    if not index.exists():
        _save(read_swarm(logs, settings), index)
    return _RecordedScene(_load(index, settings), settings)


class _RecordedScene:
    def __init__(self, tracks: Sequence[PlacedTrack], settings: Settings) -> None:
        self._tracks = tracks
        self.names = [track.name for track in tracks]
        replay, slot = settings.replay, settings.timing.slot
        start, end = common_span(tracks)
        first = math.ceil((start + replay.skip - SAME_TIME) / slot)
        self.slots = range(first, math.floor((end + SAME_TIME) / slot) + 1)
        if replay.duration:
            self.slots = self.slots[: max(1, round(replay.duration / slot))]
        if not self.slots:
            raise InputError(
                f"setting replay.skip leaves nothing of the {end - start:.2f} s that the "
                "flights have in common"
            )
        self._fed = (first * slot - _LEAD_IN, self.slots.stop * slot)

    def samples(self, uav: int) -> Iterator[tuple[float, MotionSample]]:
        start, end = self._fed
        # A sample logged out of order was not there before those logged ahead of it.
        available = -math.inf
        for sample in self._tracks[uav].samples():
            available = max(available, sample.time)
            if available > end:
                return
            if available >= start:
                yield available, sample

    def truth(self, times: Floats) -> tuple[Floats, Floats]:
        positions, attitudes = zip(*(track.truth(times) for track in self._tracks), strict=True)
        return np.stack(positions, axis=1), np.stack(attitudes, axis=1)


def _key(logs: Sequence[Path], settings: Settings) -> str:
    described = repr(([log.resolve() for log in logs], settings.replay, settings.source))
    return hashlib.sha256(described.encode()).hexdigest()[:32]


def _save(tracks: Sequence[PlacedTrack], index: Path) -> None:
    entries = []
    for placed in tracks:
        folder = Path(tempfile.mkdtemp(dir=index.parent))
        placed.track.save(folder)
        entries.append({**vars(placed), "track": folder.name})
    # Renamed last, so that another process finds all of it or none.
    draft = folder / index.name
    draft.write_text(json.dumps(entries))
    draft.replace(index)


def _load(index: Path, settings: Settings) -> list[PlacedTrack]:
    entries = json.loads(index.read_text())
    for entry in entries:
        entry["track"] = Track.load(index.parent / entry["track"], settings.replay.max_gap)
    return [PlacedTrack(**entry) for entry in entries]
