"""Recorded flights as a scene."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.bags.run_reader import open_run
from cca_beam_tracking.logs.formats import log_warnings, naming
from cca_beam_tracking.logs.placing import PlacedTrack, common_span, known_spans
from cca_beam_tracking.logs.swarm import read_swarm
from cca_beam_tracking.logs.tracks.track import Track
from cca_beam_tracking.logs.tracks.truth import SAME_TIME
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.scene import Scene

# Trackers get this much of what was logged before the first slot [s].
_LEAD_IN = 10.0
_TRACKS = ("track", "true_track")


def recorded_scene(
    paths: Sequence[str | Path],
    settings: Settings,
    cache: str | Path | None = None,
    truth: Sequence[str | Path] | None = None,
) -> Scene:
    """Return logs as a scene, on the first log's clock. Warnings go to :mod:`logging`.

    Parameters
    ----------
    paths
        The leader's log, then each follower's; or one log with several vehicles.
    cache
        A folder that lasts for one run, which the caller makes and removes. The first call
        leaves the tracks there. Later calls, from any process, neither read the logs nor warn.
    truth
        What each vehicle really did, a file for each, for the evaluator alone. Trackers then get
        the logs' accuracy, as in flight. Name a simulator's log again to use the truth in it.
    """
    if not paths:
        raise InputError("no flight is named")
    if isinstance(truth, (str, Path)):
        raise InputError("truth takes a list, with one file for each vehicle")
    logs, truths = ([Path(path).expanduser() for path in named] for named in (paths, truth or ()))
    index = None if cache is None else Path(cache) / f"{_key(logs, truths, settings)}.json"
    if index and index.exists():
        return _RecordedScene(_load(index, settings), settings)
    if len(logs) == 1:
        with naming(logs[0]):
            run = open_run(logs[0], settings)
        # A run that this package recorded streams from its bag, with its own truth.
        if run and truths:
            raise InputError(f"{logs[0]} is a recorded run, which has its own truth: name no other")
        if run:
            if index is None or _first_caller(index):
                log_warnings(run.bag)
            return run
    tracks = read_swarm(logs, settings, truths)
    scene = _RecordedScene(tracks, settings)
    if index:
        _save(tracks, index)
    return scene


class _RecordedScene:
    def __init__(self, tracks: Sequence[PlacedTrack], settings: Settings) -> None:
        self._tracks = tracks
        self.names = [track.name for track in tracks]
        self.slots = _slots(tracks, settings)
        replay, self._delay = settings.replay, settings.source.delay
        # A ground site stands where it is said to, and so needs no truth.
        flown = len(tracks) - bool(replay.site or replay.site_geodetic)
        self.independent_truth = sum(one.true_track is not None for one in tracks) == flown
        self._with_errors = [replay.reported_errors or bool(one.true_track) for one in tracks]
        slot = settings.timing.slot
        self._fed = (self.slots.start * slot - _LEAD_IN, self.slots.stop * slot)

    def samples(self, uav: int) -> Iterator[tuple[float, MotionSample]]:
        start, end = self._fed
        # A sample logged out of order was not there before those logged ahead of it.
        available = -math.inf
        for sample in self._tracks[uav].samples():
            available = max(available, sample.time + self._delay)
            if available > end:
                return
            if available >= start:
                yield available, sample if self._with_errors[uav] else _exact(sample)

    def truth(self, times: Floats) -> tuple[Floats, Floats]:
        positions, attitudes = zip(*(track.truth(times) for track in self._tracks), strict=True)
        return np.stack(positions, axis=1), np.stack(attitudes, axis=1)


def _exact(sample: MotionSample) -> MotionSample:
    """Leave out the errors that a sample reports: here the log's estimate is the truth."""
    if sample.position_variance is None and sample.attitude_variance is None:
        return sample
    return dataclasses.replace(sample, position_variance=None, attitude_variance=None)


def _slots(tracks: Sequence[PlacedTrack], settings: Settings) -> range:
    """Return the slots that the settings ask for, from the first with truth to the last."""
    replay, slot = settings.replay, settings.timing.slot
    start, end = common_span(tracks)
    if replay.skip >= end - start:
        raise InputError(
            f"setting replay.skip leaves nothing of the {end - start:.2f} s that the flights "
            "have in common"
        )
    first, stop = None, 0
    for since, until in known_spans(tracks):
        known = range(
            math.ceil((max(since, start + replay.skip) - SAME_TIME) / slot),
            math.floor((until + SAME_TIME) / slot) + 1,
        )
        if known:
            first, stop = known.start if first is None else first, known.stop
    if first is None:
        raise InputError(
            "the flights have no slot in common but in their gaps; for a very slow log raise "
            "replay.max_gap, and for a vehicle that stands still use replay.site"
        )
    return range(first, stop)[: max(1, round(replay.duration / slot)) if replay.duration else None]


def _key(logs: Sequence[Path], truths: Sequence[Path], settings: Settings) -> str:
    paths = [[path.resolve() for path in named] for named in (logs, truths)]
    described = repr((paths, settings.replay, settings.source))
    return hashlib.sha256(described.encode()).hexdigest()[:32]


def _first_caller(index: Path) -> bool:
    try:
        index.with_suffix(".seen").touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _save(tracks: Sequence[PlacedTrack], index: Path) -> None:
    entries = []
    for placed in tracks:
        entry = dict(vars(placed))
        for name in filter(entry.get, _TRACKS):
            folder = Path(tempfile.mkdtemp(dir=index.parent))
            entry[name].save(folder)
            entry[name] = folder.name
        entries.append(entry)
    # Renamed last, so that another process finds all of it or none.
    draft = folder / index.name
    draft.write_text(json.dumps(entries))
    draft.replace(index)


def _load(index: Path, settings: Settings) -> list[PlacedTrack]:
    entries = json.loads(index.read_text())
    for entry in entries:
        for name in filter(entry.get, _TRACKS):
            entry[name] = Track.load(index.parent / entry[name], settings.replay.max_gap)
    return [PlacedTrack(**entry) for entry in entries]
