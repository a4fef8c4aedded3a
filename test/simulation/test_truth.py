"""Replays whose truth is apart from the logs."""

import json

import numpy as np
import pymap3d
import pytest
from autopilot_logs import simulated_dataflash, simulated_ulog
from sources import SITE
from tracks import HEADER, circling, hovering, replay_settings, write, write_placed

from cca_beam_tracking import InputError, recorded_scene, synthetic_scene
from cca_beam_tracking.cli.main import main
from cca_beam_tracking.logs.bags.run_writer import RunRecorder
from cca_beam_tracking.ros.launch.arguments import REPLAY_ARGUMENTS, read_request
from cca_beam_tracking.ros.launch.graph import planned

TIMES = np.arange(41) / 20
ERROR = np.array([1.0, -2.0, 3.0])


@pytest.fixture
def flown(tmp_path):
    """Two logs that are ERROR off and say so, and truths that begin earlier."""
    logs, truths = [], []
    for uav in range(2):
        true = circling(np.arange(-10, 41) / 20 + 5 + uav / 4, (0, 60 * uav, 0))
        logged = np.hstack((true[10:], np.full((41, 3), 4.0)))
        logged[:, 1:4] += ERROR
        logs.append(write(tmp_path / f"uav{uav}.csv", logged, f"{HEADER},var_x,var_y,var_z"))
        truths.append(write(tmp_path / f"truth{uav}.csv", true))
    return logs, truths


def error_of(scene, uav):
    """Return a sample in mid-flight, and its position less the truth."""
    samples = [sample for _, sample in scene.samples(uav) if sample.position is not None]
    sample = samples[len(samples) // 2]
    return sample, sample.position - scene.truth(np.array([sample.time]))[0][0, uav]


@pytest.mark.parametrize(
    "moves",
    [
        {},
        {"align_time": "start", "time_shifts": "0.1;-0.2"},
        {"align_space": "start", "offsets": "5,0,0;50,0,7"},
        {"site": "100,0,2"},
    ],
)
def test_truth_moves_with_its_log_also_through_the_cache(flown, moves, tmp_path, caplog):
    logs, truths = flown
    settings = replay_settings(**moves)
    plain = recorded_scene(logs, settings, tmp_path)
    assert not plain.independent_truth
    assert error_of(plain, 1)[0].position_variance is None
    for _ in range(2):
        scene = recorded_scene(logs, settings, tmp_path, truths)
        assert (scene.independent_truth, scene.slots) == (True, plain.slots)
        for uav in (-2, -1):
            sample, error = error_of(scene, uav)
            assert error == pytest.approx(ERROR, abs=1e-6)
            assert sample.position == pytest.approx(error_of(plain, uav)[0].position)
            assert sample.position_variance == pytest.approx((4, 4, 4))
    assert not caplog.text


def test_a_truth_with_an_origin_of_its_own(tmp_path):
    elsewhere = tuple(map(float, pymap3d.enu2geodetic(30, 40, 5, *SITE)))
    log = write_placed(tmp_path / "log.csv", hovering(TIMES, ERROR), SITE)
    truth = write_placed(tmp_path / "truth.csv", hovering(TIMES, (-30, -40, -5)), elsewhere)
    scene = recorded_scene([log], replay_settings(site="50,0,0"), truth=[truth])
    assert error_of(scene, 1)[1] == pytest.approx(ERROR, abs=2e-3)


def test_truths_that_cannot_be_the_logs_are_refused_or_named(flown, tmp_path, caplog):
    logs, truths = flown
    settings = replay_settings()
    with pytest.raises(InputError, match="one file for each of the 2 vehicles"):
        recorded_scene(logs, settings, truth=truths[:1])
    with pytest.raises(InputError, match=r"late\.csv: .* on one clock"):
        late = write(tmp_path / "late.csv", hovering(TIMES + 100))
        recorded_scene(logs, settings, truth=[truths[0], late])
    with pytest.raises(InputError, match="this truth has no geodetic origin"):
        log = simulated_ulog(tmp_path / "log", ERROR)
        recorded_scene([log], replay_settings(site="50,0,0"), truth=[tmp_path / "truth0.csv"])
    recorded_scene(logs, settings, truth=truths[::-1])
    assert "another vehicle's" in caplog.text
    assert not recorded_scene(logs, settings, truth=logs).independent_truth
    assert "no truth but its own estimate" in caplog.text


@pytest.mark.parametrize("simulated", [simulated_dataflash, simulated_ulog])
def test_a_simulators_truth_is_offered_and_taken(simulated, tmp_path, caplog):
    log, settings = simulated(tmp_path / "log", ERROR), replay_settings(site="50,0,0")
    scene = recorded_scene([log], settings, truth=[log])
    assert scene.independent_truth
    assert error_of(scene, 1)[1] == pytest.approx(ERROR, abs=0.03)
    nose_north = np.array([0, 0, 1, 1]) / np.sqrt(2)
    attitude = scene.truth(np.array([scene.slots[9] * 0.01]))[1][0, 1]
    assert abs(attitude @ nose_north) == pytest.approx(1)
    assert not caplog.text
    assert not recorded_scene([log], settings).independent_truth
    assert "--truth" in caplog.text


def test_a_run_bag_keeps_whether_its_truth_was_independent(flown, tmp_path):
    logs, truths = flown
    settings = replay_settings()
    scenes = [recorded_scene(logs, settings, truth=truth) for truth in (None, truths)]
    for index, scene in enumerate([*scenes, synthetic_scene(settings)]):
        with RunRecorder(tmp_path / str(index), scene, settings) as bag:
            bag.add_slot(scene.slots.start)
        assert recorded_scene([tmp_path / str(index)], settings).independent_truth == (index > 0)


def test_the_command_scores_against_the_truth(flown, tmp_path):
    logs, _ = flown
    # The follower is really 12 m above where its log has it, and so far out of the beam.
    higher = write(tmp_path / "higher.csv", circling(np.arange(-10, 41) / 20 + 5.25, (0, 60, 12)))
    rates = []
    for out, truth in (("a", flown[1][1]), ("b", higher)):
        words = ["replay", *logs, "--truth", flown[1][0], truth, "--out", tmp_path / out]
        assert main([*map(str, words), "--set=replay.duration=0.3"]) == 0
        rates.append(json.loads((tmp_path / out / "summary.json").read_text())["sum_se_bps_hz"])
    assert rates[1] < 0.7 * rates[0]


@pytest.mark.ros
def test_every_node_of_the_graph_is_given_the_truth(flown, tmp_path):
    logs, truths = (list(map(str, paths)) for paths in flown)
    given = {"flights": ",".join(logs), "truth": ",".join(truths), "out": str(tmp_path / "out")}
    with planned(read_request(given, REPLAY_ARGUMENTS)) as graph:
        assert all(process.parameters["truth"] == truths for process in graph.processes)
