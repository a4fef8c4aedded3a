"""What every node has: the settings as parameters, diagnostics, and a way to stop."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import psutil
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile

from cca_beam_tracking.ros.common.loopback import confined
from cca_beam_tracking.ros.common.rclpy_private import parameter_overrides
from cca_beam_tracking.ros.common.slot_loop import SlotLoop
from cca_beam_tracking.ros.common.topics import Topic
from cca_beam_tracking.settings import Settings, load_settings

DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, QoSProfile(depth=10))
DIAGNOSTICS_PERIOD = 1.0
CPU_TIME, MEMORY, PROCESS = "cpu_time_s", "memory_mb", "process_id"
"""Values in each report. They are the process's, which composed nodes share."""


class SettingsNode(Node):
    """A node whose read-only parameters are the settings.

    A setting's value is its parameter's, else that in ``config``, else its default.
    """

    def __init__(self, name: str) -> None:
        with confined():
            super().__init__(name)
        self.running = True
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.settings = self._declare_settings()
        self._process = psutil.Process()
        self._diagnostics = DIAGNOSTICS.publisher(self)
        self.loop: SlotLoop | None = None
        """If set, it runs all the node's work, and nothing may ask the executor for a wake-up."""

    def parameter(self, name: str, default: Any, meaning: str) -> Any:
        """Declare a read-only parameter, and return its value."""
        # Typed dynamically, so that 20 is as good as 20.0. The settings check their own values.
        descriptor = ParameterDescriptor(description=meaning, read_only=True, dynamic_typing=True)
        return self.declare_parameter(name, default, descriptor).value

    def start(self) -> None:
        """Begin to report. It is called once, when every node of the process has been made."""
        if self.loop:
            self.loop.every(DIAGNOSTICS_PERIOD, self._diagnose)
        else:
            self.create_timer(DIAGNOSTICS_PERIOD, self._diagnose, clock=self.steady_clock)

    def stop(self) -> None:
        """End the process after the present callback."""
        self.running = False

    def close(self) -> None:
        """Save what must be saved. It is called once, while the node can still publish."""

    def faults(self) -> list[str]:
        """Return what is wrong at present, each with its likely cause."""
        return []

    def has_failed(self) -> bool:
        """Return whether a present fault has cost a beam: a link is lost, or the source dead."""
        return False

    def counts(self) -> Mapping[str, float]:
        """Return how often each kind of fault has been met, and what has been measured."""
        return {}

    def _declare_settings(self) -> Settings:
        config = self.parameter("config", "default", "A preset's name, or a YAML file of settings.")
        settings = load_settings(str(config))
        # Every dotted name goes through the settings, so that a misspelt one is refused.
        given = {
            name: value
            for name, value in parameter_overrides(self).items()
            if "." in name and not name.startswith("qos_overrides.")
        }
        settings = settings.updated(given)
        values = settings.flat()
        for key, declared in settings.declarations().items():
            value = list(values[key]) if isinstance(values[key], tuple) else values[key]
            self.parameter(
                key, value, declared.meaning + f" [{declared.unit}]" * bool(declared.unit)
            )
        return settings

    def _diagnose(self) -> None:
        faults = self.faults()
        level = DiagnosticStatus.ERROR if self.has_failed() else DiagnosticStatus.WARN
        values = {
            CPU_TIME: f"{time.process_time():.3f}",
            MEMORY: f"{self._process.memory_info().rss / 1e6:.1f}",
            PROCESS: self._process.pid,
            **self.counts(),
        }
        status = DiagnosticStatus(
            level=level if faults else DiagnosticStatus.OK,
            name=f"{self.get_namespace().rstrip('/')}/{self.get_name()}",
            message="; ".join(faults) or "OK",
            hardware_id=self.get_namespace().strip("/"),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)
