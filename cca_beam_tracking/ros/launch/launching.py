"""The graph as a launch description."""

from __future__ import annotations

import atexit
import contextlib
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.libraries import naming_missing
from cca_beam_tracking.ros.common.names import PACKAGE
from cca_beam_tracking.ros.launch.arguments import read_request
from cca_beam_tracking.ros.launch.graph import GRACE, Process, planned
from cca_beam_tracking.settings.declaration import Declaration


def describe(
    launch_file: str,
    declared: Mapping[str, Declaration],
    actions: Callable[[dict[str, str]], list[Any]],
) -> LaunchDescription:
    """Declare the arguments, and launch the ``actions`` for those given. Bad input exits 2."""

    def start(context: LaunchContext) -> list[Any]:
        given = dict(context.launch_configurations)
        if not any(Path(word).name == Path(launch_file).name for word in sys.argv):
            # Another launch file includes this one, and its arguments are not mistakes.
            given = {name: text for name, text in given.items() if name in declared or "." in name}
        try:
            with naming_missing():
                return actions(given)
        except (InputError, OSError) as error:
            print(f"{Path(launch_file).name}: error: {error}", file=sys.stderr)
            raise SystemExit(2 if isinstance(error, InputError) else 1) from None

    arguments = [
        DeclareLaunchArgument(name, default_value=str(one.default).lower(), description=one.meaning)
        for name, one in declared.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def node_action(process: Process, **options: Any) -> Node:
    """Return the action that starts one node."""
    return Node(
        package=PACKAGE,
        executable=process.executable,
        namespace=process.namespace or None,
        parameters=[process.parameters],
        output="screen",
        **options,
    )


def describe_run(launch_file: str, declared: Mapping[str, Declaration]) -> LaunchDescription:
    """Return the description of a simulated or replayed run."""

    def actions(given: dict[str, str]) -> list[Any]:
        held = contextlib.ExitStack()
        atexit.register(held.close)
        graph = held.enter_context(planned(read_request(given, declared)))
        print(graph.announcement, flush=True)
        ending = _Ending(len(graph.processes))
        return [
            node_action(
                process,
                additional_env=graph.environment,
                on_exit=ending.of(process),
                sigterm_timeout=str(GRACE),
                output_format="{line}",
            )
            for process in graph.processes
        ]

    return describe(launch_file, declared, actions)


class _Ending:
    """Stops all nodes when one ends, and once all have, fails the launch if that one failed."""

    def __init__(self, running: int) -> None:
        self._running = running
        self._failure: str | None = None

    def of(self, process: Process) -> Callable[[Any, LaunchContext], list[Any]]:
        def on_exit(event: Any, context: LaunchContext) -> list[Any]:
            self._running -= 1
            if not context.is_shutdown:
                self._failure = self._failure or process.failure(event.returncode)
            if self._failure and not self._running:
                # The one way to make `ros2 launch` exit with a status other than 0.
                raise RuntimeError(self._failure)
            return [] if context.is_shutdown else [Shutdown(reason=f"{process.name} has ended")]

        return on_exit
