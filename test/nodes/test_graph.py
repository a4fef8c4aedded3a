"""The real node processes, over DDS."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from graph_runs import PATIENCE, GraphRun, is_alive, sockets_of, wait_for

from cca_beam_tracking.settings import load_settings
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.recorded import recorded_scene
from cca_beam_tracking.simulation.synthetic import synthetic_scene

pytestmark = pytest.mark.ros

ENDLESS = ("followers:=1", "duration:=3600")
COMPOSED_PAIR = ("followers:=1", "composed:=true")
BAD_LINK = {"control.loss": 0.2, "control.jitter": 0.1, "control.duplicates": 0.2, "sim.seed": 7}


def assert_same_as_in_process(graph, config, overrides):
    settings = load_settings(config, overrides)
    expected = graph.out.with_name("expected")
    run(synthetic_scene(settings), settings, expected)
    assert (graph.out / "links.csv").read_bytes() == (expected / "links.csv").read_bytes()
    assert graph.summary == json.loads((expected / "summary.json").read_text())
    assert graph.summary["share"] > 0.1


def assert_whole_files(graph):
    with (graph.out / "links.csv").open() as file:
        rows = list(csv.reader(file))
    assert len({len(row) for row in rows}) == 1
    assert len(rows) - 1 == graph.summary["slots"] > 0
    assert not graph.summary["completed"]
    assert (graph.out / "report.html").read_text().endswith("</html>\n")


def test_two_runs_at_once_each_give_the_in_process_result(tmp_path, monkeypatch):
    pytest.importorskip("plotly")
    monkeypatch.setenv("ROS_DOMAIN_ID", "39")
    # Humble always checks the types of a message's fields. Later releases do so only when asked.
    monkeypatch.setenv("ROS_PYTHON_CHECK_FIELDS", "1")
    link = [f"{key}:={value}" for key, value in BAD_LINK.items()]
    with (
        GraphRun(tmp_path / "one", "duration:=2.5", "config:=rtk", *link) as one,
        GraphRun(tmp_path / "two", "duration:=1.6", "config:=paper", *COMPOSED_PAIR) as two,
    ):
        assert (one.finish(), two.finish()) == (0, 0), one.output + two.output
    assert_same_as_in_process(one, "rtk", BAD_LINK | {"sim.duration": 2.5})
    assert_same_as_in_process(two, "paper", {"sim.duration": 1.6, "sim.followers": 1})
    assert re.search(r"^[\d.]+ of 2.5 s", one.output, re.MULTILINE)
    assert one.output.endswith(f"Report: {one.out / 'report.html'}\n")


@pytest.mark.parametrize("composed", [False, True])
def test_with_feedback_the_graph_gives_the_in_process_result(tmp_path, composed):
    changes = {"sim.duration": 2.5, "sensors.mount_error": 0.02, "control.delay": 0}
    given = [f"{key}:={value}" for key, value in changes.items()]
    with GraphRun(tmp_path, "config:=gps,feedback", f"composed:={composed}", *given) as graph:
        assert graph.finish() == 0, graph.output
    assert_same_as_in_process(graph, "gps,feedback", changes)
    learnt = (folder / "corrections.csv" for folder in (graph.out, tmp_path / "expected"))
    assert len({file.read_bytes() for file in learnt}) == 1
    assert graph.summary["share"] > 0.7


def test_a_real_flight_is_tracked(tmp_path, flights):
    logs = sorted((flights / "scenes" / "close").glob("*.csv"))
    with GraphRun(tmp_path, f"flights:={logs[0]},{logs[1]}", "replay.duration:=15") as graph:
        assert graph.finish() == 0, graph.output
    assert graph.summary["completed"]
    assert graph.summary["share"] >= 0.95


def test_ctrl_c_leaves_whole_files_and_a_bag_that_replays(tmp_path):
    pytest.importorskip("plotly")
    highlevel = pytest.importorskip("rosbags.highlevel")
    with GraphRun(tmp_path, *ENDLESS, "record:=true", "config:=rtk") as graph:
        graph.wait_for_rows()
        os.killpg(graph.launcher.pid, signal.SIGINT)
        assert graph.finish() == 130
        assert len(graph.nodes) == 7
        assert not any(map(is_alive, graph.nodes))
    assert_whole_files(graph)
    settings = load_settings("rtk")
    again = run(recorded_scene([graph.out / "bag"], settings), settings)
    assert again["slots"] == graph.summary["slots"]
    assert again["sum_se_bps_hz"] == pytest.approx(graph.summary["sum_se_bps_hz"], rel=1e-6)
    with highlevel.AnyReader([graph.out / "bag"]) as bag:
        commands = [
            bag.deserialize(data, connection.msgtype)
            for connection, _, data in bag.messages(bag.topics["/uav0/beam_command"].connections)
        ]
    links = np.genfromtxt(graph.out / "links.csv", delimiter=",", names=True)
    assert [command.links[0].columns for command in commands] == links["rx_columns"].tolist()


@pytest.mark.faults
def test_a_node_that_dies_ends_the_run(tmp_path):
    pytest.importorskip("plotly")
    with GraphRun(tmp_path, *ENDLESS) as graph:
        graph.wait_for_rows()
        graph.node("uav1", "predictor").kill()
        assert graph.finish() == 1
        assert not any(map(is_alive, graph.nodes))
    assert "/uav1/predictor was killed by signal 9" in graph.output
    assert_whole_files(graph)


@pytest.mark.faults
def test_nodes_do_not_outlive_a_killed_launcher(tmp_path):
    pytest.importorskip("plotly")
    with GraphRun(tmp_path, *ENDLESS) as graph:
        graph.wait_for_rows()
        graph.launcher.kill()
        wait_for(lambda: not any(map(is_alive, graph.nodes)))
        graph.finish()
    assert_whole_files(graph)


def test_a_realtime_run_can_be_watched_and_counts_what_it_misses(tmp_path):
    pytest.importorskip("plotly")
    # Long slots, so that a busy machine still meets some deadlines.
    with GraphRun(tmp_path, *ENDLESS, "realtime:=true", "timing.slot:=0.05") as graph:
        graph.wait_for_rows(0)
        selector = graph.node("uav1", "codeword_selector")
        watched = subprocess.run(
            [sys.executable, Path(__file__).with_name("watcher.py")],
            env=selector.environ(),
            capture_output=True,
            timeout=PATIENCE,
            check=True,
        )
        if selector.environ().get("RMW_IMPLEMENTATION") == "rmw_fastrtps_cpp":
            assert {socket.laddr.ip for socket in sockets_of(selector)} == {"127.0.0.1"}
        selector.suspend()
        time.sleep(1)
        selector.resume()
        graph.wait_for_rows((graph.out / "links.csv").read_text().count("\n"))
        graph.launcher.terminate()
        assert graph.finish() == 130
        assert not any(map(is_alive, graph.nodes))
    assert_whole_files(graph)

    seen = json.loads(watched.stdout)
    assert seen["slot_parameter"] == 0.05
    assert seen["clock"] >= 0
    assert np.linalg.norm(np.subtract(seen["uav0/beams"], seen["uav1/array"])) < 15
    links = np.genfromtxt(graph.out / "links.csv", delimiter=",", names=True)
    figures, beamless = graph.summary["realtime"], np.sum(links["tx_state"] < 0)
    assert figures["deadlines"] == 2 * len(links)
    assert 0 < beamless <= graph.summary["missed_deadlines"] < figures["deadlines"]
    assert 0 < figures["delay_median_ms"] <= figures["delay_p99_ms"]
    assert len(figures["nodes"]) == 7
    assert all(20 < node["memory_peak_mb"] < 200 for node in figures["nodes"].values())
