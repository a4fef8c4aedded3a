"""Runs the graph where there is no ``ros2`` command, as ``scripts/sim`` does."""

from __future__ import annotations

import importlib.util
import json
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.ros.common.names import PACKAGE
from cca_beam_tracking.ros.common.process import STOP_SIGNALS
from cca_beam_tracking.ros.launch.arguments import (
    REPLAY_ARGUMENTS,
    SWARM_ARGUMENTS,
    Request,
    read_request,
)
from cca_beam_tracking.ros.launch.graph import (
    GRACE,
    Graph,
    Process,
    planned,
    setting_parameters,
)

_POLL_PERIOD = 0.1


def main(words: Sequence[str] | None = None) -> int:
    """Run the graph for launch arguments ``name:=value``, and return the exit status."""
    words = sys.argv[1:] if words is None else words
    if {"-h", "--help"} & set(words):
        print(_usage())
        return 0
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    try:
        given = split_arguments(words)
        replay = "flights" in given or "truth" in given
        request = read_request(given, REPLAY_ARGUMENTS if replay else SWARM_ARGUMENTS)
        if not all(map(importlib.util.find_spec, ("rclpy", f"{PACKAGE}.msg"))):
            _run_in_process(request)
        with planned(request) as graph:
            print(graph.announcement, flush=True)
            run_graph(graph)
    except (InputError, OSError) as error:
        print(f"sim: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("sim: interrupted", file=sys.stderr)
        return 130
    return 0


def command_line(process: Process) -> list[str]:
    """Return the command that starts a node."""
    from ament_index_python.packages import get_package_prefix

    executable = Path(get_package_prefix(PACKAGE), "lib", PACKAGE, process.executable)
    words = [sys.executable, str(executable), "--ros-args", "-r", f"__ns:=/{process.namespace}"]
    for name, value in process.parameters.items():
        # JSON is YAML, and keeps a text that looks like a number a text.
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return words


def _usage() -> str:
    arguments = SWARM_ARGUMENTS | REPLAY_ARGUMENTS
    return "\n".join(
        [
            "usage: scripts/sim [name:=value ...]\n",
            "Runs a simulated swarm through the ROS graph, or with flights:= recorded flights.\n",
            *(f"  {name:<11}{declared.meaning}" for name, declared in arguments.items()),
            "\nAny setting can be given too, as in codebook.grid:=paper.",
        ]
    )


def split_arguments(words: Sequence[str]) -> dict[str, str]:
    """Return the launch arguments ``name:=value`` by name."""
    given = {}
    for word in words:
        name, separator, value = word.partition(":=")
        if not (name and separator):
            raise InputError(f"{word!r} is not of the form name:=value; see --help")
        given[name] = value
    return given


def _run_in_process(request: Request) -> None:
    """Become ``cca-beam``."""
    if request.realtime or request.record:
        raise InputError("realtime:=true and record:=true need ROS 2, which is not available")
    print("ROS 2 is not available: running the same stages in process.", flush=True)
    words = [sys.executable, "-m", f"{PACKAGE}.cli", request.name]
    words += [f"--set={key}={value}" for key, value in setting_parameters(request.settings).items()]
    words += [f"--out={request.out}"] * bool(request.out) + ["--overwrite"] * request.overwrite
    words += [f"--truth={path}" for path in request.truth]
    os.execv(sys.executable, words + ["--", *request.flights] * bool(request.flights))


def run_graph(graph: Graph, stdout: int | None = None) -> None:
    """Start the processes, and stop them all when one ends or a signal comes."""
    # Noted rather than raised, so that no signal can fall between starting a node and keeping it.
    signals: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: signals.append(number))
        for number in STOP_SIGNALS
    }
    children: list[subprocess.Popen[bytes]] = []
    try:
        # The nodes inherit the mask, so that Ctrl-C cannot reach one before it has its handlers.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        for process in graph.processes:
            environment = os.environ | graph.environment
            children.append(subprocess.Popen(command_line(process), env=environment, stdout=stdout))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        while not signals and all(child.poll() is None for child in children):
            time.sleep(_POLL_PERIOD)
        ended = [
            process.failure(child.returncode)
            for process, child in zip(graph.processes, children, strict=True)
            if child.returncode is not None
        ]
    finally:
        _stop(children)
        # After a signal they stay, since a second one must not interrupt the clearing up.
        for number, handler in () if signals else handlers.items():
            signal.signal(number, handler)
    if signals:
        raise KeyboardInterrupt
    if failure := next(filter(None, ended), None):
        raise OSError(failure)


def _stop(children: Sequence[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.terminate()
    deadline = time.monotonic() + GRACE
    for child in children:
        try:
            child.wait(deadline - time.monotonic())
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
