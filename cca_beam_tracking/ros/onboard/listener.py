"""Listens to one UAV's running nodes, for the check before flight. It changes nothing."""

from __future__ import annotations

import array
import re
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import rclpy
from rcl_interfaces.msg import Parameter as ParameterMessage
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from cca_beam_tracking.beams.command import TrackingState
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.ros.common.names import STAGES, namespace
from cca_beam_tracking.ros.common.node import DIAGNOSTICS, DIAGNOSTICS_PERIOD
from cca_beam_tracking.ros.common.topics import BEAM_COMMAND
from cca_beam_tracking.ros.onboard.identity import read_identity
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.sources.survey import Observation

_DISCOVERY = 8.0
"""Longest wait for a node to be heard or to answer [s]. DDS announces itself every 3 s."""
_NODE = re.compile(rf"/uav(\d+)/({'|'.join(STAGES)})")
_BETWEEN_FAULTS = re.compile(r"; (?![^(]*\))")


def observe(uav: int | None, seconds: float) -> Observation | None:
    """Watch a UAV, or the only one, for ``seconds``. Return nothing if its nodes are not heard."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        return _Listener().observe(uav, seconds)
    finally:
        rclpy.try_shutdown()


class _Listener:
    def __init__(self) -> None:
        self._node = rclpy.create_node("preflight_check", start_parameter_services=False)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._reports: dict[int, dict[str, Any]] = defaultdict(dict)
        self._node.create_subscription(DIAGNOSTICS.type, DIAGNOSTICS.name, self._on_report, 100)

    def observe(self, uav: int | None, seconds: float) -> Observation | None:
        if uav is None:
            if not self._spin(_DISCOVERY, lambda: bool(self._reports)):
                return None
            self._spin(2 * DIAGNOSTICS_PERIOD)
            uav, *others = sorted(self._reports)
            if others:
                ids = ", ".join(map(str, (uav, *others)))
                raise InputError(f"the nodes of UAVs {ids} are running; choose one with --id")
        reports = self._reports[uav]
        self._spin(_DISCOVERY, lambda: len(reports) == len(STAGES))
        if not reports:
            return None
        given = self._parameters(f"/{namespace(uav)}/{min(reports, key=STAGES.index)}")
        if given.get("mode") != "onboard":
            raise InputError(f"the nodes of UAV {uav} belong to a simulated run")
        known = Settings().flat()
        settings = Settings().updated({key: given[key] for key in given.keys() & known.keys()})
        peers = read_identity(settings, uav, given["role"], given["peers"]).peers
        states = self._link_states(uav, peers, seconds, reports)
        faults = [f"the {stage} node is not running" for stage in STAGES if stage not in reports]
        readings: dict[str, float] = {}
        for status in reports.values():
            faults += _BETWEEN_FAULTS.split(status.message) if status.message != "OK" else []
            readings |= {pair.key: float(pair.value) for pair in status.values}
        return Observation(f"UAV {uav}", settings, readings, faults, states, uav)

    def _link_states(
        self, uav: int, peers: list[int], seconds: float, reports: dict[str, Any]
    ) -> dict[int, Counter[str]]:
        states: dict[int, Counter[str]] = {peer: Counter() for peer in peers}

        def on_command(command: Any) -> None:
            for link in command.links:
                states.setdefault(link.peer, Counter())[TrackingState(link.state).name] += 1

        topic = BEAM_COMMAND.of(uav)
        self._node.create_subscription(topic.type, topic.name, on_command, topic.qos)
        self._spin(_DISCOVERY, lambda: STAGES[2] not in reports or any(states.values()))
        self._spin(seconds)
        # Only what is said at the end counts: a node may have stopped meanwhile.
        running = len(reports)
        reports.clear()
        self._spin(_DISCOVERY, lambda: len(reports) >= running)
        return states

    def _parameters(self, name: str) -> dict[str, Any]:
        names = self._call(ListParameters, f"{name}/list_parameters").result.names
        values = self._call(GetParameters, f"{name}/get_parameters", names=names).values
        found = {}
        for key, message in zip(names, values, strict=True):
            value = Parameter.from_parameter_msg(ParameterMessage(name=key, value=message)).value
            found[key] = value.tolist() if isinstance(value, array.array) else value
        return found

    def _call(self, kind: Any, service: str, **fields: Any) -> Any:
        client = self._node.create_client(kind, service)
        self._spin(_DISCOVERY, client.service_is_ready)
        # A first answer is lost if the server has not yet discovered this client.
        for _ in range(4):
            answer = client.call_async(kind.Request(**fields))
            if self._spin(_DISCOVERY / 4, answer.done):
                return answer.result()
        raise OSError(f"{service} does not answer")

    def _spin(self, seconds: float, done: Callable[[], bool] = lambda: False) -> bool:
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            self._executor.spin_once(0.1)
        return done()

    def _on_report(self, report: Any) -> None:
        for status in report.status:
            if found := _NODE.fullmatch(status.name):
                self._reports[int(found[1])][found[2]] = status
