"""Recording a run as a standard ROS 2 bag: MCAP, with its definitions embedded."""

from __future__ import annotations

import json
import math
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.bags import run_format
from cca_beam_tracking.logs.bags.run_format import SAMPLE_FIELDS, to_nanoseconds
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.sources import standard

_CDR = b"\0\1\0\0"
_TRUTH_SLOTS = 100
_STRING = "std_msgs/msg/String"


class _Scene(Protocol):
    @property
    def names(self) -> Sequence[str]: ...
    @property
    def slots(self) -> range: ...
    def samples(self, uav: int) -> Iterator[tuple[float, MotionSample]]: ...
    def truth(self, times: Floats) -> tuple[Floats, Floats]: ...


class RunRecorder:
    """Writes a scene's samples and truth slot by slot, and any other messages of the run.

    Parameters
    ----------
    folder
        The bag, which must not exist yet.
    scene
        A copy of its own: scenes are quick only when read in order of time.
    definitions
        The ``.msg`` text of each type that is not standard, by its full name.
    """

    def __init__(
        self,
        folder: Path,
        scene: _Scene,
        settings: Settings,
        definitions: Mapping[str, str] | None = None,
    ) -> None:
        from rosbags import rosbag2
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        if folder.exists():
            raise InputError(f"{folder} exists already, and a bag is never overwritten")
        self._types = get_typestore(Stores.ROS2_JAZZY)
        for name, text in (definitions or {}).items():
            self._types.register(get_types_from_msg(text, name))
        self._scene, self._slot_length = scene, settings.timing.slot
        self._samples = [scene.samples(uav) for uav in range(len(scene.names))]
        self._next = [next(samples, None) for samples in self._samples]
        self._truth = self._true_poses()
        # A bag holds no time before 1970, and a log's own clock may.
        earliest = min(
            [scene.slots.start * self._slot_length, *(due[1].time for due in self._next if due)]
        )
        self._shift = 0 if earliest >= 0 else (math.ceil(-earliest) + 60) * 10**9
        # Humble cannot parse the metadata of version 9.
        self._writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP)
        self._writer.set_compression(
            rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD
        )
        self._writer.open()
        self._connections: dict[str, Any] = {}
        self._describe_run(settings, earliest)

    def __enter__(self) -> RunRecorder:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Finish the bag, however far the run got."""
        if self._writer.storage:
            self._writer.close()

    def add_slot(self, slot: int) -> None:
        """Write the truth of the scene's next slot, and the samples that have come by then."""
        time = slot * self._slot_length
        for uav, pose in enumerate(next(self._truth)):
            while (due := self._next[uav]) and due[0] <= time + 1e-9:
                self._add_sample(uav, *due)
                self._next[uav] = next(self._samples[uav], None)
            data = self._stamped(time, "map", pose)
            self.add_message(run_format.truth_topic(uav), standard.POSE, time, data)

    def add_message(self, topic: str, message_type: str, time: float, data: bytes) -> None:
        """Write a serialised message, received at ``time`` on the scene's clock [s]."""
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, message_type, typestore=self._types
            )
        self._writer.write(self._connections[topic], to_nanoseconds(time) + self._shift, data)

    def _describe_run(self, settings: Settings, time: float) -> None:
        description = {
            "format_version": run_format.FORMAT_VERSION,
            "names": list(self._scene.names),
            "first_slot": self._scene.slots.start,
            "independent_truth": getattr(self._scene, "independent_truth", False),
            "time_shift_ns": self._shift,
            "settings": settings.flat(),
        }
        data = _CDR + _string(json.dumps(description))
        self.add_message(run_format.RUN_TOPIC, _STRING, time, data)

    def _true_poses(self) -> Iterator[list[list[float]]]:
        slots = self._scene.slots
        for start in range(0, len(slots), _TRUTH_SLOTS):
            times = np.array(slots[start : start + _TRUTH_SLOTS]) * self._slot_length
            yield from np.concatenate(self._scene.truth(times), axis=-1).tolist()

    def _add_sample(self, uav: int, available: float, sample: MotionSample) -> None:
        for field, (message_type, in_body) in SAMPLE_FIELDS.items():
            value = getattr(sample, field)
            if isinstance(value, np.ndarray):
                data = self._stamped(
                    sample.time, f"uav{uav}/base_link" if in_body else "map", value
                )
            elif value:
                data = self._stamped(sample.time, "map", ())
            else:
                continue
            self.add_message(run_format.sample_topic(uav, field), message_type, available, data)

    def _stamped(self, time: float, frame: str, values: Iterable[float]) -> bytes:
        """Serialise a header and some float64, which is all that these types are."""
        stamp = divmod(to_nanoseconds(time) + self._shift, 10**9)
        header = struct.pack("<iI", *stamp) + _string(frame)
        numbers = np.array(values, "<f8").tobytes()
        return _CDR + header + bytes(-len(header) % 8 if numbers else 0) + numbers


def _string(text: str) -> bytes:
    data = text.encode() + b"\0"
    return struct.pack("<I", len(data)) + data
