"""A UAV's own motion, from the topics of its autopilot or sensors."""

from __future__ import annotations

import importlib
import itertools
import math
import re
from collections import Counter
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.validate_full_topic_name import validate_full_topic_name

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.ros.common.names import STAGES
from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.common.topics import PolledSubscription, Topic
from cca_beam_tracking.ros.onboard.slot_timer import uses_sim_time
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources import Adapter, Fault, Input, live_adapter
from cca_beam_tracking.sources.faults import SILENT
from cca_beam_tracking.sources.mavlink.source import MavlinkSource, mavlink_address
from cca_beam_tracking.sources.physics.frames import NOT_UPRIGHT, UPSIDE_DOWN, expects_upright

_DEPTH = 50
"""The most messages of one topic that a slot reads. Older ones are dropped."""
# The weakest request, which matches every publisher.
_ANY = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def subscriptions(adapter: Adapter) -> list[tuple[Input, Topic]]:
    """Return what to subscribe to. Message packages are imported only here, as they are needed."""
    found, missing = [], []
    for entry in adapter.inputs:
        try:
            validate_full_topic_name(entry.topic)
        except InvalidTopicNameException:
            raise InputError(
                f"{entry.topic!r} is not a valid topic name: see source.namespace and source.topic"
            ) from None
        package, _, name = entry.type.split("/")
        try:
            kind = getattr(importlib.import_module(f"{package}.msg"), name)
        except (ImportError, AttributeError):
            missing.append(package)
            continue
        for name, qos in itertools.product(entry.names(kind), [_ANY] + [_LATCHED] * entry.latched):
            found.append((entry, Topic(name, kind, qos)))
    if not {"position", "attitude"} <= {name for entry, _ in found for name in entry.gives}:
        raise InputError(
            f"the source needs the ROS package {missing[0]}: build or install it, and source it"
        )
    return found


def check_source(settings: SourceSettings, *, sim_time: bool) -> list[tuple[Input, Topic]]:
    """Refuse a source that could not start, and return what it subscribes to."""
    if settings.kind != "mavlink":
        return subscriptions(live_adapter(settings))
    if sim_time:
        raise InputError("source mavlink runs on the computer's own clock: unset use_sim_time")
    mavlink_address(settings)
    return []


class LiveSource:
    """Reads the source's topics, or its MAVLink, once a slot: their rates cost it no wake-ups."""

    def __init__(self, node: SettingsNode) -> None:
        self._node = node
        self._sim_time = uses_sim_time(node)
        source = node.settings.source
        topics = check_source(source, sim_time=self._sim_time)
        self._link = MavlinkSource(source) if source.kind == "mavlink" else None
        self._adapter = self._link.adapter if self._link else live_adapter(source)
        self._subscriptions = [(entry, PolledSubscription(node, to)) for entry, to in topics]
        self._taken = -math.inf

    def take(self, now: float) -> list[MotionSample]:
        """Return the samples that are new at ``now`` [s], in the order of their arrival."""
        if self._link:
            return self._link.take()
        jumped_back, self._taken = now < self._taken, now
        arrived: list[tuple[int, str, Any]] = []
        for entry, subscription in self._subscriptions:
            messages = list(itertools.islice(subscription.take_timed(), _DEPTH))
            # What waited over a jump of the clock may be from either side of it.
            if entry.latched or not jumped_back:
                arrived += [(time, entry.topic, message) for message, time in messages]
        arrived.sort(key=lambda arrival: arrival[0])
        samples = (
            self._adapter.receive(topic, message, now if self._sim_time else time / 1e9)
            for time, topic, message in arrived
        )
        found = [sample for sample in samples if sample is not None]
        self._drop_unneeded()
        return found

    def faults(self, now: float) -> list[str]:
        """Return what is wrong with each topic at present, and the likely cause."""
        timeout = self._node.settings.onboard.source_timeout
        if self._link:
            return [str(fault) for fault in self._link.faults(now, timeout)]
        found = self._adapter.faults(now, timeout)
        if not expects_upright(self._node.settings):
            found = [f for f in found if (f.fault, f.cause) not in (UPSIDE_DOWN, NOT_UPRIGHT)]
        subscribed = {entry.topic: entry for entry, _ in self._subscriptions}
        return [
            str(self._explained(fault, subscribed[fault.topic]))
            for fault in found
            if fault.topic in subscribed
        ]

    def counts(self) -> Counter[str]:
        """Return how often each topic has had each fault."""
        counts: Counter[str] = Counter()
        for fault, count in (self._link or self._adapter).fault_counts.items():
            counts[f"{fault.topic}: {fault.fault}"] += count
        return counts

    def close(self) -> None:
        """Release the link to the autopilot, if there is one."""
        if self._link:
            self._link.close()

    def _drop_unneeded(self) -> None:
        for entry, subscription in list(self._subscriptions):
            if not self._adapter.needs(entry.topic):
                self._subscriptions.remove((entry, subscription))
                subscription.close()

    def _explained(self, fault: Fault, entry: Input) -> Fault:
        """Ask the ROS graph why a topic is silent."""
        if fault.fault != SILENT[0]:
            return fault
        ours = {subscription.topic for _, subscription in self._subscriptions}
        same_topic = re.compile(re.escape(entry.topic) + r"(_v\d+)?" * entry.versioned)
        cause = "nothing publishes it: another name, namespace or ROS_DOMAIN_ID"
        for name, _ in self._node.get_topic_names_and_types():
            if not same_topic.fullmatch(name):
                continue
            for publisher in self._node.get_publishers_info_by_topic(name):
                if publisher.node_name in STAGES:
                    # The array's frame on /tf is no source.
                    continue
                if publisher.topic_type != entry.type:
                    cause = f"it is published as {publisher.topic_type}, not {entry.type}"
                elif name not in ours:
                    cause = f"it is published as {name}: px4_msgs does not match the firmware"
                else:
                    cause = "its publisher sends nothing, or has another version of the message"
        return Fault(fault.topic, fault.fault, cause, fault.blocking)
