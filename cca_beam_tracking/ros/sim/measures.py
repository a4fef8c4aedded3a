"""What a real-time run costs: delays, missed deadlines, CPU and memory. All in bounded memory."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from rclpy.qos import QoSProfile

from cca_beam_tracking.evaluation.results import percent
from cca_beam_tracking.ros.common.messages import nanoseconds
from cca_beam_tracking.ros.common.names import COMPOSED
from cca_beam_tracking.ros.common.node import CPU_TIME, DIAGNOSTICS, MEMORY, PROCESS, SettingsNode
from cca_beam_tracking.ros.common.topics import PolledSubscription

_MEMORY_PERIOD = 60.0
"""Between the entries of a node's history of memory [s]."""
_FIRST_SECONDS = 10
"""Misses are also counted second by second for this long, to show what starting up costs."""


class Deadlines:
    """Each UAV has one deadline a slot: its command must have come when the beams apply."""

    def __init__(self) -> None:
        self.total = 0
        self.missed = 0
        self._missed_early = [0] * _FIRST_SECONDS
        self._delays: Counter[float] = Counter()

    def add(self, met: bool, time: float) -> None:
        """Count a deadline, ``time`` into the run [s]."""
        if time < _FIRST_SECONDS:
            self._missed_early[int(time)] += not met
        self.total += 1
        self.missed += not met

    def add_delay(self, delay: float) -> None:
        """Count a delay from sample to command [s], to three figures."""
        self._delays[float(f"{delay * 1e3:.3g}")] += 1

    def summary(self) -> dict[str, Any]:
        """Return the figures for ``summary.json``."""
        return {
            "deadlines": self.total,
            "missed": self.missed / self.total if self.total else None,
            "missed_first_seconds": self._missed_early,
            "delay_median_ms": self._quantile(0.5),
            "delay_p99_ms": self._quantile(0.99),
        }

    def _quantile(self, fraction: float) -> float | None:
        if not self._delays:
            return None
        delays = sorted(self._delays)
        counts = np.cumsum([self._delays[delay] for delay in delays])
        return delays[np.searchsorted(counts, fraction * counts[-1])]


class _Reading(NamedTuple):
    time: float
    cpu_time: float
    memory: float
    process: int


class _Record:
    def __init__(self, reading: _Reading) -> None:
        self._first = self._last = reading
        self._peak = reading.memory
        self._history = [reading.memory]

    def add(self, reading: _Reading) -> None:
        self._last = reading
        self._peak = max(self._peak, reading.memory)
        if reading.time - self._first.time >= _MEMORY_PERIOD * len(self._history):
            self._history.append(reading.memory)

    def summary(self) -> dict[str, Any]:
        span = self._last.time - self._first.time
        return {
            "cpu": round((self._last.cpu_time - self._first.cpu_time) / span, 4) if span else None,
            "memory_peak_mb": self._peak,
            "memory_each_minute_mb": self._history,
            "process_id": self._last.process,
        }


class Usage:
    """The nodes' CPU and resident memory, as each reports them on ``/diagnostics``."""

    def __init__(self, node: SettingsNode, names: Sequence[str]) -> None:
        self._reports = PolledSubscription(
            node, DIAGNOSTICS._replace(qos=QoSProfile(depth=2 * len(names)))
        )
        self._records: dict[str, _Record | None] = dict.fromkeys(names)

    def heard(self, name: str) -> bool:
        """Return whether a node has reported, which it does only once it spins."""
        return self._records[name] is not None

    def read(self, running: bool) -> None:
        """Take the reports that have come. Those from before the run count only as its start."""
        for report in self._reports.take():
            for status in report.status:
                if status.name not in self._records:
                    continue
                values = {pair.key: pair.value for pair in status.values}
                time = nanoseconds(report.header.stamp) / 1e9
                reading = _Reading(
                    time, float(values[CPU_TIME]), float(values[MEMORY]), int(values[PROCESS])
                )
                if running and (record := self._records[status.name]):
                    record.add(reading)
                else:
                    self._records[status.name] = _Record(reading)

    def summary(self) -> dict[str, Any]:
        """Return the figures for ``summary.json``."""
        return {"nodes": {name: one.summary() for name, one in self._records.items() if one}}


def describe_realtime(figures: Mapping[str, Any]) -> str:
    """Return the ``realtime`` part of a summary as text."""
    lines = [
        f"Real time: {percent(figures['missed'])} of {figures['deadlines']} deadlines missed; "
        f"sample to command in {figures['delay_median_ms']} ms (median), "
        f"{figures['delay_p99_ms']} ms (p99)",
        f"  {'node':<26}{'CPU':>7}{'peak MB':>9}  MB, minute by minute",
    ]
    by_process: dict[int, list[str]] = defaultdict(list)
    for name, node in figures["nodes"].items():
        by_process[node["process_id"]].append(name)
    for name, *others in by_process.values():
        node = figures["nodes"][name]
        label = f"{name.rpartition('/')[0]}/{COMPOSED}" if others else name
        history = " ".join(f"{memory:.0f}" for memory in node["memory_each_minute_mb"])
        lines.append(
            f"  {label:<26}{percent(node['cpu']):>7}{node['memory_peak_mb']:>9.0f}  {history}"
        )
    return "\n".join(lines)
