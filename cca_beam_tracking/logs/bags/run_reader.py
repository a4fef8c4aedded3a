"""A recorded run's bag as the same scene again."""

from __future__ import annotations

import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.bags import files, run_format
from cca_beam_tracking.logs.bags.bag import Bag
from cca_beam_tracking.logs.bags.decoding import decoder
from cca_beam_tracking.logs.bags.storage import MCAP_MAGIC
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings

_IN_THE_BAG = ("flight.", "sensors.", "replay.", "source.", "sim.followers", "sim.duration")
"""Settings whose effect was recorded."""
_STILL_APPLIED = ("sensors.mount_error",)
"""Those among them that the evaluator applies to the recorded poses."""
_BEFORE_THEY_EXISTED = {"timing.lead": 0}
"""How a run behaved whose bag does not name these settings."""
_ORDER = {field: index for index, field in enumerate(run_format.SAMPLE_FIELDS)}


def open_run(path: Path, settings: Settings) -> RecordedRun | None:
    """Return the run in a bag that :class:`RunRecorder` wrote; None for any other log.

    None too if the settings cut or move the flights: they are then read like any other bag's.
    """
    parts = files.storage_files(path) if path.is_dir() else [path] * path.is_file()
    head = files.head_of(parts[0]) if parts else b""
    if not (head.startswith(MCAP_MAGIC) and b"rosbags" in head):
        return None
    bag = Bag(path, settings)
    if (description := _description(bag)) is None:
        return None
    defaults = json.loads(json.dumps(Settings().flat()))
    recorded = defaults | _BEFORE_THEY_EXISTED | description["settings"]
    now = json.loads(json.dumps(settings.flat()))
    changed = [key for key, value in now.items() if recorded[key] != value]
    if "timing.slot" in changed or any(
        key.startswith("replay.") and now[key] != defaults[key] for key in changed
    ):
        return None
    differing = [key for key in changed if key in _STILL_APPLIED or not key.startswith(_IN_THE_BAG)]
    if differing:
        listed = ", ".join(f"{key}={recorded[key]}" for key in differing[:6])
        more = f" and {len(differing) - 6} more" * (len(differing) > 6)
        bag.warn(f"the result may differ from the run's, which had {listed}{more}")
    if idle := [key for key in changed if key.startswith("source.") and now[key] != defaults[key]]:
        bag.warn(f"a run's samples are replayed as they were, without {', '.join(idle)}")
    return RecordedRun(bag, description)


def _description(bag: Bag) -> dict[str, Any] | None:
    for channel, _, data in bag.records(bag.channels([run_format.RUN_TOPIC])):
        try:
            description = json.loads(decoder(channel)(data).data)
            version, _ = description["format_version"], description["first_slot"]
        except Exception:  # Someone else's topic of the same name.
            return None
        if version != run_format.FORMAT_VERSION:
            raise InputError(f"it holds a run in format {version}, from a newer release")
        return dict(description)
    return None


class RecordedRun:
    """The samples as the trackers got them, and the truth as the evaluator had it."""

    def __init__(self, bag: Bag, description: dict[str, Any]) -> None:
        self.bag = bag
        self.names: list[str] = description["names"]
        # The first release did not say. Only its simulated swarm had a truth of its own.
        simulated = ["leader", *(f"follower {uav}" for uav in range(1, len(self.names)))]
        self.independent_truth = bool(description.get("independent_truth", self.names == simulated))
        self._shift: int = description["time_shift_ns"]
        self._slot_length = bag.settings.timing.slot
        self._truth_topics = [run_format.truth_topic(uav) for uav in range(len(self.names))]
        counts = {topic.name: topic.count for topic in bag.topics()}
        length = min(counts.get(topic, 0) for topic in self._truth_topics)
        if not length:
            raise InputError("the run that it records ended before its first slot")
        self.slots = range(description["first_slot"], description["first_slot"] + length)
        self._slot, self._stream = self.slots.start - 1, self._true_poses()
        self._poses: Floats | float = np.nan

    def samples(self, uav: int) -> Iterator[tuple[float, MotionSample]]:
        """Yield one UAV's samples, each with the time it became available."""
        names = {run_format.sample_topic(uav, field): field for field in _ORDER}
        fields: dict[str, Any] = {}
        times, last = (0, 0), 0
        for channel, received, data in self.bag.records(set(self.bag.channels(names))):
            field, (stamp, values) = names[channel.topic], _unpack(data)
            if fields and ((received, stamp) != times or _ORDER[field] <= last):
                yield self._seconds(times[0]), MotionSample(self._seconds(times[1]), **fields)
                fields = {}
            times, last = (received, stamp), _ORDER[field]
            fields[field] = values if len(values) else True
        if fields:
            yield self._seconds(times[0]), MotionSample(self._seconds(times[1]), **fields)

    def truth(self, times: Floats) -> tuple[Floats, Floats]:
        """Return positions and attitudes in the slots nearest to ``times``."""
        poses = np.full((len(times), len(self.names), 7), np.nan)
        for row, slot in enumerate(np.rint(times / self._slot_length).astype(int).tolist()):
            if slot not in self.slots:
                continue
            if slot < self._slot:
                self._slot, self._stream = self.slots.start - 1, self._true_poses()
            while self._slot < slot:
                self._slot, self._poses = self._slot + 1, next(self._stream, np.nan)
            poses[row] = self._poses
        return poses[..., :3], poses[..., 3:]

    def _true_poses(self) -> Iterator[Floats]:
        poses = {}
        for channel, _, data in self.bag.records(set(self.bag.channels(self._truth_topics))):
            poses[channel.topic] = _unpack(data)[1]
            if len(poses) == len(self.names):
                yield np.array([poses.pop(topic) for topic in self._truth_topics])

    def _seconds(self, nanoseconds: int) -> float:
        return (nanoseconds - self._shift) / 10**9


def _unpack(data: bytes) -> tuple[int, Floats]:
    """Return the stamp [ns] and the numbers of a message that is a header and some float64."""
    seconds, nanoseconds, frame_length = struct.unpack_from("<iII", data, 4)
    header = 12 + frame_length
    numbers = np.frombuffer(data[4 + header + -header % 8 :], "<f8")
    return seconds * 10**9 + nanoseconds, numbers.copy()
