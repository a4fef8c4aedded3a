"""A bag as a log: ROS 2 in MCAP or sqlite3, as a folder or a bare file, and ROS 1."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.adapted import Message, logged_samples
from cca_beam_tracking.logs.bags import files
from cca_beam_tracking.logs.bags.decoding import decoder
from cca_beam_tracking.logs.bags.storage import ROS1_MAGIC, Channel, Record, Storage
from cca_beam_tracking.logs.bags.transforms import transform_sources
from cca_beam_tracking.logs.bags.vehicles import Source, find_sources
from cca_beam_tracking.logs.log import Event, Log, Topic, Vehicle
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.sources.adapter import AUTOPILOTS, AXES_SETTINGS
from cca_beam_tracking.sources.transforms import TRANSFORMS

_POSITION_ONLY = ("VehicleLocalPosition", "VehicleGlobalPosition", "SensorGps", "NavSatFix")
_ATTITUDE_ONLY = ("VehicleAttitude", "Imu")


class Bag(Log):
    """The storage files of one recording."""

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(path, settings)
        if path.is_file() and not files.head_of(path).startswith(files.STORAGE_MAGICS):
            path = path.parent
        parts = files.storage_files(path) if path.is_dir() else [path]
        if not parts:
            raise InputError(f"{files.METADATA} is there, but no MCAP or sqlite3 file of its bag")
        ros1 = files.head_of(parts[0]).startswith(ROS1_MAGIC)
        self.format = "ROS 1 bag" if ros1 else "ROS 2 bag"
        self._opener = files.Opener()
        self._storages = self._open(parts)
        self._counts: Counter[Channel] = Counter()
        for storage in self._storages.values():
            self._counts.update(storage.counts)
        self._warn_of_damage()
        if path.is_dir() and not ros1:
            self._check_against(files.read_metadata(path), parts)

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell a storage file, a bag's folder or its metadata file."""
        if path.is_dir():
            return bool(files.read_metadata(path) or files.storage_files(path))
        return head.startswith((*files.STORAGE_MAGICS, files.METADATA_KEY.encode()))

    def _open(self, parts: list[Path]) -> dict[str, Storage]:
        storages, errors = {}, []
        for part in parts:
            try:
                storage = self._opener.open(part)
                if storage.damage and not storage.counts.total():
                    raise InputError(f"it {storage.damage}, and no whole message is left in it")
                storages[part.name] = storage
            except InputError as error:
                errors.append(error)
                self.warn(f"{part.name} is left out: {error}")
        if not storages:
            raise errors[0]
        return storages

    def _warn_of_damage(self) -> None:
        for name, storage in self._storages.items():
            if storage.damage:
                self.warn(f"{name} {storage.damage}; the messages before that point are used")

    def _check_against(self, metadata: dict[str, Any], parts: list[Path]) -> None:
        if not metadata:
            self.warn(f"{files.METADATA} is missing or unreadable: the recorder did not finish")
        present = {part.name.removesuffix(".zstd") for part in parts}
        if missing := [name for name in files.listed_files(metadata) if name not in present]:
            self.warn(f"{files.METADATA} lists {', '.join(missing)}, missing or unreadable")
        declared, held = metadata.get("message_count"), self._counts.total()
        if isinstance(declared, int) and held < declared:
            self.warn(f"{files.METADATA} declares {declared:,} messages; the files hold {held:,}")

    def topics(self) -> Sequence[Topic]:
        """List every topic, with the messages that the storage files hold."""
        return [Topic(c.topic, c.type, count) for c, count in self._counts.items()]

    def vehicles(self) -> Sequence[Vehicle]:
        """List the vehicles in the order of their namespaces."""
        names = {channel.type.rpartition("/")[2] for channel in +self._counts}
        if not names.isdisjoint(_POSITION_ONLY) and names.isdisjoint(_ATTITUDE_ONLY):
            self.why_no_vehicle = (
                "it holds position but no attitude: record PX4's vehicle_attitude or "
                "vehicle_odometry too, or an Imu topic"
            )
        else:
            self.why_no_vehicle = (
                "it holds no poses: no PoseStamped, Odometry, Imu with NavSatFix, "
                "PX4 position with attitude, or moving TF frame"
            )
        shared = self.settings.source.shared_frame
        return [Vehicle(s.name, str(s), s.own_origin and not shared) for s in self._sources]

    @functools.cached_property
    def _sources(self) -> list[Source]:
        types = {_absolute(channel.topic): channel.type for channel in +self._counts}
        source = self.settings.source
        by_frames = source.kind == "auto" and source.changed("body_frame", "world_frame")
        wanted = TRANSFORMS in types.values() and (by_frames or source.kind == "tf")
        found = [] if wanted else find_sources(types, source, self.warn)
        return found or transform_sources(types, self._messages, source)

    def _source(self, vehicle: Vehicle) -> Source:
        (source,) = (source for source in self._sources if source.name == vehicle.name)
        return source

    def idle_settings(self, vehicle: Vehicle) -> Sequence[str]:
        """List the settings that the vehicle's kind of source does not use."""
        kind = self._source(vehicle).kind
        frames = () if kind == "tf" else ("body_frame", "world_frame")
        return (*frames, *(AXES_SETTINGS if kind in AUTOPILOTS else ()))

    def read(self, vehicle: Vehicle) -> Iterator[Event]:
        """Stream a vehicle's samples, timed by their stamps."""
        source, settings = self._source(vehicle), self.settings.source
        return logged_samples(source.inputs, self._messages, settings, source.kind, self.warn)

    def records(self, channels: Collection[Channel]) -> Iterator[Record]:
        """Stream some channels' serialised messages, and say if any are lost."""
        declared, count = sum(self._counts[channel] for channel in channels), 0
        for storage in self._storages.values():
            for record in storage.records(channels):
                yield record
                count += 1
                if count % 1024 == 0:
                    self.progress(min(count / max(declared, 1), 1.0))
        self._warn_of_damage()
        if count < declared:
            self.warn(f"only {count:,} of the {declared:,} messages that it declares can be read")

    def channels(self, topics: Collection[str]) -> list[Channel]:
        """Return the channels of some topics."""
        return [channel for channel in +self._counts if _absolute(channel.topic) in topics]

    def _messages(self, topics: Collection[str]) -> Iterator[Message]:
        channels = self.channels(topics)
        decoders = {channel: decoder(channel) for channel in channels}
        # A simulator may run at any speed, so that the recorder's own clock means nothing.
        simulated = bool(self.channels(["/clock"]))
        failures: Counter[str] = Counter()
        reasons = {}
        for channel, received, data in self.records(set(channels)):
            topic = _absolute(channel.topic)
            try:
                message = decoders[channel](data)
            except Exception as error:
                failures[topic] += 1
                reasons[topic] = str(error).rstrip(".")
                continue
            stamped = next(iter(getattr(message, "transforms", ())), message)
            stamp = getattr(getattr(stamped, "header", None), "stamp", None)
            by_stamp = simulated and stamp is not None and (stamp.sec or stamp.nanosec)
            yield topic, message, None if by_stamp else received / 1e9
        for topic, count in failures.items():
            self.warn(f"{topic}: {count:,} messages cannot be decoded ({reasons[topic]})")


def _absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")
