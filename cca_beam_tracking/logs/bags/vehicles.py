"""Finding the vehicles among a bag's topics."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.bags.files import natural_order
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources import Input, ardupilot, mavros, px4, standard
from cca_beam_tracking.sources.adapter import AUTOPILOTS

_KINDS = (*AUTOPILOTS, "imu_navsat", "odometry", "pose")
"""Richest first."""
_NOT_A_MEASUREMENT = re.compile(r"setpoint|goal|desired|initialpose|clicked|(^|[/_])(cmd|command)")
_SENSOR_FOLDER = re.compile(r"/(imu|gps|gnss|navsat|odometry|sensors?)\d*(?=/|$).*")


@dataclasses.dataclass(frozen=True)
class Source:
    """Topics that together give one vehicle's position and attitude."""

    kind: str
    namespace: str
    inputs: tuple[Input, ...]
    prefix: str = ""
    """What an autopilot puts before all of its topics."""
    name: str = ""

    @property
    def own_origin(self) -> bool:
        """Whether its local positions count from where its estimator started."""
        return self.kind in AUTOPILOTS

    def __str__(self) -> str:
        return ", ".join(entry.topic for entry in self.inputs)


def find_sources(
    types: Mapping[str, str], settings: SourceSettings, warn: Callable[[str], None]
) -> list[Source]:
    """Return a source for each vehicle, given the type of each topic that has messages."""
    autopilots = list(_autopilot_sources(types))
    found = [*autopilots, *_imu_sources(types, settings, autopilots, warn)]
    found += _pose_sources(types, settings, autopilots)
    kinds: Sequence[str] = _KINDS if settings.kind == "auto" else [settings.kind]
    if settings.kind == "auto" and settings.topic:
        kinds = ("odometry", "pose")
    elif settings.kind == "auto" and (settings.imu_topic or settings.fix_topic):
        kinds = ("imu_navsat",)
    wanted = [source for source in found if source.kind in kinds]
    if found and not wanted:
        offer = "; ".join(f"{source.kind} on {source}" for source in found)
        raise InputError(f"it has no {' or '.join(kinds)} source (setting source.kind): {offer}")
    chosen: list[Source] = []
    for source in sorted(wanted, key=lambda source: _KINDS.index(source.kind)):
        # A poorer source inside a richer one's namespace is the same vehicle again.
        if any(
            other.kind != source.kind and f"{source.namespace}/".startswith(f"{other.namespace}/")
            for other in chosen
        ):
            option = "topic=" + str(source) if len(source.inputs) == 1 else "kind=" + source.kind
            warn(f"{source} is not used; --set source.{option} reads it instead")
        else:
            chosen.append(source)
    return _named(sorted(chosen, key=lambda s: (natural_order(s.namespace), natural_order(str(s)))))


def _named(sources: list[Source]) -> list[Source]:
    sharing = Counter(source.namespace for source in sources)

    def name(source: Source) -> str:
        if source.namespace and sharing[source.namespace] == 1:
            return source.namespace.strip("/")
        if len(source.inputs) + source.own_origin > 1 and sharing[source.namespace] == 1:
            return source.kind
        return source.inputs[-1].topic.strip("/")

    return [dataclasses.replace(source, name=name(source)) for source in sources]


def _autopilot_sources(types: Mapping[str, str]) -> Iterator[Source]:
    patterns = (
        ("px4", r"(?P<prefix>(?P<namespace>.*?)(/fmu(/out)?)?/)vehicle_\w+(/out)?", px4.inputs),
        (
            "mavros",
            r"(?P<prefix>(?P<namespace>.*?)(/mavros)?)/(local|global)_position/.+",
            mavros.inputs,
        ),
        (
            "ardupilot",
            r"(?P<prefix>(?P<namespace>.*?)/ap(?P<id>/v\d+)?)/(geo)?pose/filtered",
            ardupilot.inputs,
        ),
    )
    for kind, pattern, inputs_under in patterns:
        matches = (re.fullmatch(pattern, topic) for topic in types if "/fmu/in/" not in topic)
        for prefix, match in {m["prefix"]: m for m in matches if m}.items():
            inputs = [
                found for entry in inputs_under(prefix) if (found := _recorded_as(entry, types))
            ]
            if {"position", "attitude"} <= {name for entry in inputs for name in entry.gives}:
                namespace = prefix if match.groupdict().get("id") else match["namespace"]
                yield Source(kind, namespace, tuple(inputs), prefix)


def _recorded_as(entry: Input, types: Mapping[str, str]) -> Input | None:
    # Before 1.14, PX4's topics ended in /out, and SensorGps was called VehicleGpsPosition.
    pattern = re.escape(entry.topic) + r"(_v\d+|/out)?" * entry.versioned
    for topic in sorted(types, key=natural_order, reverse=True):
        same_type = types[topic].replace("VehicleGpsPosition", "SensorGps") == entry.type
        if same_type and re.fullmatch(pattern, topic):
            return dataclasses.replace(entry, topic=topic)
    return None


def _imu_sources(
    types: Mapping[str, str],
    settings: SourceSettings,
    autopilots: Sequence[Source],
    warn: Callable[[str], None],
) -> Iterator[Source]:
    imus = _topics(types, (standard.IMU,), settings, "imu_topic", autopilots)
    fixes = _topics(types, (standard.FIX,), settings, "fix_topic", autopilots)
    imus = [topic for topic in imus if "/ap/" not in topic or "experimental" not in topic]
    pairs: dict[str, list[str]] = {}
    for fix in fixes:
        if nearest := max((_shared_namespace(fix, imu) for imu in imus), key=len, default=None):
            pairs.setdefault(nearest, []).append(fix)
    # Topics that share no namespace go together only if there is no better match for either.
    if not pairs and imus and fixes:
        pairs[""] = fixes
    for namespace, own_fixes in pairs.items():
        own_imus = [topic for topic in imus if topic.startswith(f"{namespace}/")]
        imu = _plainest(own_imus, "imu_topic", warn)
        fix = _plainest(own_fixes, "fix_topic", warn)
        inputs = standard.imu_input(imu, settings), standard.fix_input(fix)
        yield Source("imu_navsat", _SENSOR_FOLDER.sub("", namespace), inputs)


def _pose_sources(
    types: Mapping[str, str], settings: SourceSettings, autopilots: Sequence[Source]
) -> Iterator[Source]:
    wanted = (standard.ODOMETRY, standard.POSE, standard.POSE_WITH_COVARIANCE)
    for topic in _topics(types, wanted, settings, "topic", autopilots):
        namespace = _SENSOR_FOLDER.sub("", topic.rpartition("/")[0])
        if types[topic] == standard.ODOMETRY:
            entry = standard.odometry_input(topic, settings)
            yield Source("odometry", namespace.removesuffix("/mavros/global_position"), (entry,))
        else:
            entry = standard.pose_input(topic, settings, types[topic])
            yield Source("pose", namespace, (entry,))


def _topics(
    types: Mapping[str, str],
    wanted: Sequence[str],
    settings: SourceSettings,
    option: str,
    autopilots: Sequence[Source],
) -> list[str]:
    """List the topics of some types that the user asks for, or else those that may be motion."""
    topics = [topic for topic, kind in types.items() if kind in wanted]
    if asked := getattr(settings, option):
        endings = tuple(f"/{name.strip(' /')}" for name in asked.split(","))
        if named := [topic for topic in topics if topic.endswith(endings)]:
            return named
        if not topics:
            return []
        raise InputError(f"setting source.{option}: {asked} is none of {', '.join(topics)}")
    taken: tuple[str, ...] = ()
    if settings.kind == "auto" and not (settings.imu_topic or settings.fix_topic):
        # An autopilot's other topics are not other vehicles.
        taken = tuple(f"{source.prefix}/" for source in autopilots if source.prefix)
    topics = [topic for topic in topics if not topic.startswith(taken)]
    return [topic for topic in topics if not _NOT_A_MEASUREMENT.search(topic)]


def _shared_namespace(first: str, second: str) -> str:
    shared = ""
    for one, other in zip(first.split("/")[1:-1], second.split("/")[1:-1], strict=False):
        if one != other:
            break
        shared += f"/{one}"
    return shared


def _plainest(topics: list[str], option: str, warn: Callable[[str], None]) -> str:
    best, *others = sorted(topics, key=lambda topic: ("raw" in topic, len(topic), topic))
    if others := [topic for topic in others if "raw" not in topic]:
        warn(f"{best} is used, not {' or '.join(others)}; setting source.{option} chooses")
    return best
