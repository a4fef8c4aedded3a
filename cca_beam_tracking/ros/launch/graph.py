"""A run's ROS graph, described once for ``ros2 launch`` and for ``scripts/sim``."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.estimation.feedback.mounting import require_own_files
from cca_beam_tracking.evaluation.results import earlier_results, prepare_output
from cca_beam_tracking.exchange.packets import read_key
from cca_beam_tracking.ros.common.names import (
    BAG,
    EVALUATOR,
    LAUNCHER,
    STAGES,
    executables,
    namespace,
)
from cca_beam_tracking.ros.launch.arguments import Request
from cca_beam_tracking.ros.launch.domain import private_domain
from cca_beam_tracking.ros.sim.scenes import load_scene
from cca_beam_tracking.settings import Settings

GRACE = 60.0
"""How long a node that is told to stop may take [s]. The evaluator still writes its report."""


class Process(NamedTuple):
    """One node, or a UAV's three."""

    executable: str
    namespace: str
    parameters: dict[str, Any]

    @property
    def name(self) -> str:
        """The node's full name."""
        return f"/{self.namespace}/{self.executable}".replace("//", "/")

    def failure(self, status: int) -> str | None:
        """Say what it means that the node has ended by itself, unless that is the run's end."""
        if self.executable == EVALUATOR and status == 0:
            return None
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        return f"{self.name} {how}, so the run was stopped"


class Graph(NamedTuple):
    """A run's nodes. It ends when the evaluator does, and fails if another node ends first."""

    processes: list[Process]
    environment: dict[str, str]
    """What to add to the nodes' environment."""
    announcement: str


def setting_parameters(settings: Settings) -> dict[str, Any]:
    """Return the parameters that give a node these settings."""
    defaults = Settings().flat()
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in settings.flat().items()
        if value != defaults[key]
    }


@contextlib.contextmanager
def planned(request: Request) -> Iterator[Graph]:
    """Refuse what can be refused, then hold a folder of results and a DDS domain for the run."""
    from cca_beam_tracking.evaluation.channel import Channel

    settings = request.settings
    # The files that settings name: a fault in one would otherwise come from every node.
    read_key(settings.control.key_file)
    Channel(settings)
    require_own_files(settings)
    with tempfile.TemporaryDirectory(prefix="cca-beam-") as scratch:
        uavs = len(load_scene(settings, request.flights, scratch, request.truth).names)
        if request.record and not importlib.util.find_spec("rosbags"):
            raise InputError("record:=true needs rosbags: pip install rosbags")
        shared = setting_parameters(settings)
        shared["mode"] = "realtime" if request.realtime else "lockstep"
        if request.flights:
            shared |= {"flights": list(request.flights), "cache": scratch}
        if request.truth:
            shared["truth"] = list(request.truth)
        each = executables(request.composed)
        with private_domain(Path(scratch), len(each) * uavs + 1) as environment:
            out = _output(request)
            processes = [
                Process(EVALUATOR, "", shared | {"out": str(out), "record": request.record}),
                *(
                    Process(executable, namespace(uav), shared | {"uav": uav})
                    for uav in range(uavs)
                    for executable in each
                ),
            ]
            yield Graph(
                processes,
                environment | {LAUNCHER: str(os.getpid())},
                f"Starting {len(STAGES) * uavs + 1} nodes in {shared['mode']} mode, "
                + f"in {len(processes)} processes, " * request.composed
                + f"on ROS_DOMAIN_ID={environment['ROS_DOMAIN_ID']}",
            )


def _output(request: Request) -> Path:
    try:
        if request.record and request.out:
            _make_room(Path(request.out, BAG).expanduser(), request)
        return prepare_output(request.out, request.overwrite, request.name)
    except InputError as error:
        raise InputError(str(error).replace("--overwrite", "overwrite:=true")) from None


def _make_room(bag: Path, request: Request) -> None:
    if not os.path.lexists(bag):
        return
    if not request.overwrite:
        raise earlier_results(bag)
    read = request.flights + request.truth
    if any(Path(path).resolve().is_relative_to(bag.resolve()) for path in read):
        raise InputError(f"{bag} is being replayed, and cannot be recorded over")
    ours = {bag / "metadata.yaml", bag / f"{BAG}.mcap"}
    if bag.is_symlink() or not bag.is_dir() or not ours.issuperset(bag.iterdir()):
        raise InputError(f"{bag} is not an earlier run's bag; name another output folder")
    shutil.rmtree(bag)
