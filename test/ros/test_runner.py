"""What happens before any node starts. None of it needs ROS 2."""

import signal
import sys

import pytest
from graph_runs import RUNNER, GraphRun

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.ros.common.process import STOP_SIGNALS
from cca_beam_tracking.ros.launch import runner
from cca_beam_tracking.ros.launch.arguments import REPLAY_ARGUMENTS, SWARM_ARGUMENTS, read_request
from cca_beam_tracking.ros.launch.graph import planned

WITHOUT_ROS = (sys.executable, "-c", f"import sys; sys.modules['rclpy'] = None; {RUNNER}")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def plan(**given):
    declared = REPLAY_ARGUMENTS if "flights" in given else SWARM_ARGUMENTS
    with planned(read_request(given, declared)) as graph:
        return graph


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("folowers:=2", "did you mean followers?"),
        ("followers=2", "name:=value"),
        ("followers:=0", "sim.followers"),
        ("duration:=soon", "sim.duration"),
        ("realtime:=maybe", "argument realtime"),
        ("config:=papr", "the nearest preset is paper"),
        ("codebook.grd:=paper", "did you mean codebook.grid?"),
        ("flights:=", "name the logs"),
    ],
)
def test_a_bad_argument_gives_one_line_and_status_2(word, cause, tmp_path, capsys):
    assert runner.main([word]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"followers": "40", "leader.rf_chains": "64", "flight.min_distance": "1"}, "124 nodes"),
        ({"flights": "none.csv,other.csv"}, "none.csv"),
        ({"control.key_file": "none.key"}, "none.key"),
        ({"config": "feedback", "feedback.mounting_file": "one.json"}, "its own file"),
        ({"array.element": "table", "array.element_table": "none.csv"}, "none.csv"),
    ],
)
def test_a_run_that_cannot_work_is_refused_before_it_makes_a_folder(given, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        plan(**given)
    assert not list(tmp_path.iterdir())


def test_each_uav_has_its_three_nodes_and_all_have_the_settings():
    processes = plan(followers="1", config="paper", seed="5").processes
    stages = ("msi_publisher", "predictor", "codeword_selector")
    names = ["/evaluator", *(f"/uav{uav}/{stage}" for uav in (0, 1) for stage in stages)]
    assert [process.name for process in processes] == names
    for process in processes:
        assert (process.parameters["codebook.grid"], process.parameters["sim.seed"]) == ("paper", 5)


def test_earlier_results_go_only_when_asked(tmp_path):
    (tmp_path / "links.csv").write_text("earlier")
    with pytest.raises(InputError, match="overwrite:=true"):
        plan(out=".")
    assert (tmp_path / "links.csv").read_text() == "earlier"
    plan(out=".", overwrite="true")
    assert not (tmp_path / "links.csv").exists()


def test_only_a_runs_own_bag_is_recorded_over(tmp_path):
    pytest.importorskip("rosbags")
    (tmp_path / "bag").mkdir()
    (tmp_path / "bag/bag.mcap").touch()
    with pytest.raises(InputError, match="earlier results"):
        plan(out=".", record="true")
    (tmp_path / "bag/notes.txt").touch()
    with pytest.raises(InputError, match="not an earlier run's bag"):
        plan(out=".", record="true", overwrite="true")
    (tmp_path / "bag/notes.txt").unlink()
    plan(out=".", record="true", overwrite="true")
    assert not (tmp_path / "bag").exists()


def test_a_domain_is_the_users_unless_another_run_holds_it(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "38")
    with planned(read_request({}, SWARM_ARGUMENTS)) as first:
        assert first.environment["ROS_DOMAIN_ID"] == "38"
        assert plan().environment["ROS_DOMAIN_ID"] != "38"


def test_without_ros_the_run_is_in_process_and_says_so(tmp_path):
    pytest.importorskip("plotly")
    arguments = ("duration:=0.3", "followers:=1", "leader.mount_offset:=0,0,0.1")
    with GraphRun(tmp_path, *arguments, command=WITHOUT_ROS) as run:
        assert run.finish() == 0, run.output
    assert "ROS 2 is not available" in run.output
    summary = run.summary
    assert (summary["slots"], summary["settings"]["leader.mount_offset"]) == (30, [0, 0, 0.1])
