"""A UAV's three nodes in one process, on the wall clock."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from graph_runs import PATIENCE, GraphRun, is_alive
from swarms import TRACKING, Swarm, Uav

from cca_beam_tracking.ros.common.names import STAGES

pytestmark = pytest.mark.ros

DRIVER = Path(__file__).parents[2] / "examples" / "radio_driver.py"
# Long slots, so that a busy machine still meets some deadlines.
SLOW = {"timing.slot": 0.05, "feedback.rate": 20}


def test_a_realtime_run_with_feedback_shows_every_topic(tmp_path):
    pytest.importorskip("plotly")
    given = ["followers:=1", "duration:=3600", "realtime:=true", "composed:=true"]
    given += [f"{key}:={value}" for key, value in SLOW.items()]
    with GraphRun(tmp_path, "config:=gps,feedback", *given) as graph:
        graph.wait_for_rows(0)
        assert len(graph.nodes) == 3
        assert not any(node.children() for node in graph.nodes)
        follower = graph.node("uav1", "composed")
        watched = subprocess.run(
            [sys.executable, Path(__file__).with_name("watcher.py"), "feedback"],
            env=follower.environ(),
            capture_output=True,
            timeout=PATIENCE,
            check=True,
        )
        # A node that has to be killed would hold this up for a minute, and show no status.
        follower.terminate()
        assert graph.finish() == 1
        assert not any(map(is_alive, graph.nodes))
    assert "/uav1/composed ended with status 0" in graph.output

    seen = json.loads(watched.stdout)
    assert seen["slot_parameter"] == 0.05
    assert {f"/uav{uav}/{stage}" for uav in (0, 1) for stage in STAGES} <= set(seen["nodes"])
    for view in {"path", "tf"} & set(seen):
        assert np.linalg.norm(np.subtract(seen[view], seen["own_state"])) < 30
    figures = graph.summary["realtime"]
    assert graph.summary["missed_deadlines"] < figures["deadlines"]
    assert len({node["process_id"] for node in figures["nodes"].values()}) == 3
    assert graph.output.count("  /uav1/") == 1


def test_onboard_nodes_use_the_example_drivers_readings(tmp_path):
    config = tmp_path / "radio.yaml"
    config.write_text(json.dumps({"timing": {"slot": 0.05}, "feedback": {"rate": 20}}))
    shared = {"composed": True, "use_sim_time": False, "source__shared_frame": True}
    # Each is a site only to itself, so its peer has to learn its place from packets.
    leader, follower = (
        Uav(uav, [1 - uav], (0, 0, 0), config=config, onboard__sites=f"{uav}={place}", **shared)
        for uav, place in enumerate(("0,0,30", "0,100,30"))
    )
    with Swarm(tmp_path) as swarm:
        swarm.add_computer(leader, follower)
        for uav in (leader, follower):
            (process,) = uav.processes
            uav.nodes["composed"] = swarm.spawn_node(uav, process)
        swarm.said(follower, "codeword_selector", "no signal readings of UAV 0")
        assert follower.link(0)["peer_azimuth"] == pytest.approx(-np.pi / 2, abs=1e-3)
        assert follower.link(0)["state"] != TRACKING

        words = ["--ros-args", "-r", "__ns:=/uav1", "-p", f"config:={config}"]
        swarm.spawn(follower, [sys.executable, DRIVER, *words])
        # With no radio the level never changes. Only readings that fit our beams can show that.
        counts = swarm.said(follower, "codeword_selector", "readings of UAV 0 are stuck")
        assert not {"signal_future", "signal_unknown_peer", "signal_unusable"} & set(counts)
        swarm.said(leader, "codeword_selector", "no signal readings of UAV 1")
        assert "Traceback" not in swarm.output
