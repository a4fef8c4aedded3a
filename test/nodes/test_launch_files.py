"""All three launch files under ROS 2's own ``ros2 launch``, separate and composed."""

import json
import os
import shutil
import signal
import subprocess

import numpy as np
import psutil
import pytest
from graph_runs import PATIENCE, GraphRun, is_alive, wait_for
from tracks import circling, write

from cca_beam_tracking.ros.common.names import executables
from cca_beam_tracking.ros.launch.domain import private_domain
from cca_beam_tracking.settings import load_settings
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.recorded import recorded_scene
from cca_beam_tracking.simulation.synthetic import synthetic_scene

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(not shutil.which("ros2"), reason="the ROS 2 wheels have no `ros2` command"),
]
both_ways = pytest.mark.parametrize("composed", [False, True])


def launch(name):
    return "ros2", "launch", "cca_beam_tracking", f"{name}.launch.py"


def assert_launch_gives(scene, settings, folder, name, *arguments):
    with GraphRun(folder, *arguments, command=launch(name)) as graph:
        assert graph.finish() == 0, graph.output
    expected = folder / "expected"
    run(scene, settings, expected)
    assert (graph.out / "links.csv").read_bytes() == (expected / "links.csv").read_bytes()
    assert graph.summary == json.loads((expected / "summary.json").read_text())
    assert graph.summary["share"] > 0.1


def test_a_mistake_is_refused(tmp_path):
    with GraphRun(tmp_path, "folowers:=1", command=launch("swarm_sim")) as refused:
        assert refused.finish() == 2
    assert "did you mean followers?" in refused.output


@both_ways
def test_a_swarm_gives_the_in_process_result(tmp_path, composed):
    settings = load_settings("default", {"sim.duration": 1, "sim.followers": 1})
    given = "followers:=1", "duration:=1", f"composed:={composed}"
    assert_launch_gives(synthetic_scene(settings), settings, tmp_path, "swarm_sim", *given)


@both_ways
@pytest.mark.parametrize("with_truth", [False, True])
def test_a_replay_gives_the_in_process_result(tmp_path, composed, with_truth):
    files = {"flights": [], "truth": []}
    # The follower's log is half a metre off.
    for name, error in [("flights", 0.5)] + [("truth", 0.0)] * with_truth:
        for uav in (0, 1):
            path = tmp_path / f"{name}{uav}.csv"
            write(path, circling(np.arange(0, 12, 0.1), (error * uav, 60 * uav, 0)))
            files[name].append(str(path))
    settings = load_settings("default", {"replay.duration": 1})
    scene = recorded_scene(files["flights"], settings, truth=files["truth"])
    given = [f"{name}:={','.join(paths)}" for name, paths in files.items() if paths]
    given += ["replay.duration:=1", f"composed:={composed}"]
    assert_launch_gives(scene, settings, tmp_path, "replay", *given)


@pytest.mark.faults
@both_ways
def test_onboard_nodes_are_respawned_and_none_is_left(tmp_path, composed):
    given = "role:=follower", "id:=1", "peers:=0", "config:=mavros", f"composed:={composed}"
    log = tmp_path / "log"
    with private_domain(tmp_path, 3) as environment, log.open("w") as output:
        launcher = psutil.Popen(
            [*launch("onboard"), *given],
            env=os.environ | environment | {"ROS_LOG_DIR": str(tmp_path)},
            cwd=tmp_path,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            for life in (1, 2):
                for complaint in ("/mavros/imu/data: silent", "/uav0/packets: silent"):
                    wait_for(lambda text=complaint, n=life: log.read_text().count(text) >= n)
                nodes = launcher.children()
                assert len(nodes) == len(executables(composed))
                for node in nodes if life == 1 else ():
                    node.kill()
        finally:
            os.killpg(launcher.pid, signal.SIGINT)
        assert launcher.wait(PATIENCE) == 0
    assert not any(map(is_alive, nodes))
    assert log.read_text().count("process has finished cleanly") == len(nodes)
    assert "Traceback" not in log.read_text()
