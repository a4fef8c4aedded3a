"""The ``benchmark`` executable: real-time runs of the graph, each beside an empty node."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation.results import percent
from cca_beam_tracking.ros.common.names import PACKAGE
from cca_beam_tracking.ros.launch.arguments import SWARM_ARGUMENTS, read_request
from cca_beam_tracking.ros.launch.graph import Graph, planned
from cca_beam_tracking.ros.launch.runner import run_graph, split_arguments
from cca_beam_tracking.ros.sim.leader_load import leader_load
from cca_beam_tracking.settings import load_settings

_RUNS = (
    {"duration": "20"},
    {"config": "feedback", "duration": "40"},
    {"config": "feedback", "duration": "20", "composed": "false"},
)
_SWARMS = (2, 4, 8, 16)
_SWARM_DURATION = 6.0
_USAGE = """usage: benchmark [name:=value ...]

Flies two followers in real time beside an empty node: composed, then with feedback, then with
feedback in separate processes. Last it times a leader as its swarm grows. It takes three minutes.
Arguments of swarm_sim.launch.py ask for one composed run instead, as in followers:=4."""
_EMPTY = "empty node"
_MARGIN = 1.5
"""The measured span ends this long before the flight does [s]."""
_SHORTEST = 5.0


class _Cost(NamedTuple):
    cpu: float
    """Fraction of one core."""
    memory: float
    """[MB]"""


def main(words: Sequence[str] | None = None) -> int:
    """Print each run's costs and deadlines, and return the exit status."""
    words = sys.argv[1:] if words is None else words
    if {"-h", "--help"} & set(words):
        print(_USAGE)
        return 0
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)
    try:
        for given in [split_arguments(words)] if words else _RUNS:
            print(_measure({"composed": "true"} | given), flush=True)
        for line in () if words else _leader_table():
            print(line, flush=True)
    except (InputError, OSError) as error:
        print(f"benchmark: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("benchmark: interrupted", file=sys.stderr)
        return 130
    return 0


def _measure(given: dict[str, str]) -> str:
    with tempfile.TemporaryDirectory(prefix="cca-beam-") as scratch:
        request = read_request({"out": scratch} | given | {"realtime": "true"}, SWARM_ARGUMENTS)
        if request.settings.sim.duration < _SHORTEST:
            raise InputError(f"argument duration: the benchmark needs at least {_SHORTEST:g} s")
        out = Path(request.out or scratch).expanduser()
        with planned(request._replace(out=str(out))) as graph, _empty_node(graph) as empty:
            meter = _Meter(empty, out / "links.csv", request.settings.sim.duration)
            with contextlib.closing(meter):
                run_graph(graph, stdout=subprocess.DEVNULL)
        figures = json.loads((out / "summary.json").read_text())["realtime"]
    title = " ".join(f"{name}:={value}" for name, value in given.items())
    return _table(title, meter.costs, figures)


@contextlib.contextmanager
def _empty_node(graph: Graph) -> Iterator[int]:
    words = [sys.executable, "-m", f"{PACKAGE}.ros.sim.empty_node"]
    with subprocess.Popen(words, env=os.environ | graph.environment) as process:
        try:
            yield process.pid
        finally:
            process.terminate()


class _Meter:
    """Reads every process from outside, over one span within the flight."""

    def __init__(self, empty: int, links: Path, duration: float) -> None:
        self.costs: dict[str, _Cost] = {}
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._read, args=(empty, links, duration))
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _read(self, empty: int, links: Path, duration: float) -> None:
        # The evaluator makes this file as the first slot is judged.
        while not links.exists():
            if self._closed.wait(0.1):
                return
        with contextlib.suppress(psutil.NoSuchProcess):
            groups: dict[str, list[psutil.Process]] = {_EMPTY: [psutil.Process(empty)]}
            for child in psutil.Process().children():
                for word in child.cmdline():
                    if name := word.partition("__ns:=/")[2]:
                        groups.setdefault(name, []).append(child)

            def cpu_time(name: str) -> float:
                return sum(sum(one.cpu_times()[:2]) for one in groups[name])

            start, before = time.monotonic(), {name: cpu_time(name) for name in groups}
            self._closed.wait(duration - _MARGIN)
            span, after = time.monotonic() - start, {name: cpu_time(name) for name in groups}
            for name in sorted(groups):
                memory = sum(one.memory_info().rss for one in groups[name])
                self.costs[name] = _Cost((after[name] - before[name]) / span, memory / 1e6)


def _leader_table() -> Iterator[str]:
    yield "A leader's stages with feedback, in process"
    yield f"  {'followers':<16}{'CPU':>8}{'slot, median':>15}{'p99':>10}"
    for followers in _SWARMS:
        flight = {"sim.followers": followers, "sim.duration": _SWARM_DURATION}
        load = leader_load(load_settings("feedback", flight))
        yield (
            f"  {followers:<16}{percent(load.cpu):>8}"
            f"{load.slot_median * 1e3:>12.2f} ms{load.slot_p99 * 1e3:>7.2f} ms"
        )


def _table(title: str, costs: dict[str, _Cost], figures: dict[str, Any]) -> str:
    if _EMPTY not in costs:
        raise OSError("a process ended before it was measured: is the computer overloaded?")
    empty = costs[_EMPTY]
    lines = [title, f"  {'':<16}{'CPU':>8}{'× empty':>9}{'MB':>7}{'× empty':>9}"]
    for name, cost in costs.items():
        label = {_EMPTY: _EMPTY, "uav0": "uav0, leader"}.get(name, f"{name}, follower")
        lines.append(
            f"  {label:<16}{percent(cost.cpu):>8}{cost.cpu / empty.cpu:>9.2f}"
            f"{cost.memory:>7.0f}{cost.memory / empty.memory:>9.2f}"
        )
    lines += [
        f"  {percent(figures['missed'])} of {figures['deadlines']} deadlines missed; sample to "
        f"command in {figures['delay_median_ms']} ms (median), {figures['delay_p99_ms']} ms (p99)",
        f"  missed in each of the first seconds: {figures['missed_first_seconds']}",
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    raise SystemExit(main())
