"""Feedback in the simulator: its radios, its figures, its rivals and its report."""

import csv
import math

import element_sums
import numpy as np
import pytest

import cca_beam_tracking as cca
from cca_beam_tracking.cli.main import main
from cca_beam_tracking.evaluation.geometry import mount_errors
from cca_beam_tracking.evaluation.radio import Radios
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.studies.feedback import settled_summary
from cca_beam_tracking.studies.rivals import HillClimbing, PeriodicSweep

QUICK = {"sim.duration": 6, "predictor.method": "kinematic"}


def readings(snr, slots=2000, **changes):
    settings = element_sums.configured(**{"feedback__rate": 100} | changes)
    radios = Radios(settings, 0, 1, lambda block: np.full((len(block), 1), snr))
    for slot in range(slots):
        radios.add_slot(slot, [])
    return [reading for reading in radios.until(slots) if reading.uav == 0]


def test_readings_are_whole_noisy_and_on_an_unknown_level():
    values = np.array([reading.snr_db for reading in readings(30.3)])
    assert (values == values.round()).all()
    assert np.diff(values).std() / math.sqrt(2) == pytest.approx(math.sqrt(1 + 1 / 12), rel=0.06)
    levels = [readings(30.0, 1, sim__seed=seed)[0].snr_db for seed in range(200)]
    assert np.std(levels) == pytest.approx(math.hypot(4, 1), rel=0.15)


def test_readings_come_at_their_rate_and_not_below_the_floor():
    assert [one.slot for one in readings(30.0, 30, feedback__rate=10)] == [0, 10, 20]
    assert not readings(-8.0)


def test_each_array_is_askew_by_the_angle_about_its_own_axis():
    turns = mount_errors(element_sums.configured(sensors__mount_error=0.03), 3)
    assert turns.magnitude() == pytest.approx([0.03] * 3)
    assert np.linalg.matrix_rank(turns.as_rotvec(), 1e-4) == 3


def test_on_plain_gps_feedback_beats_the_sweep_which_beats_navigation():
    changes = QUICK | {"sensors.mount_error": math.radians(1)}
    settings = cca.load_settings("gps,feedback", changes)
    scene = synthetic_scene(settings)
    ours, sweep = (settled_summary(scene, settings, one) for one in (None, PeriodicSweep))
    alone = settled_summary(scene, settings.updated({"feedback.rate": 0}))
    assert ours["share"] > 0.95 > sweep["share"] > alone["share"] + 0.1
    assert ours["deep_fades"] < 0.03
    assert ours["tracking_bound_coverage"] > 0.95
    assert ours["control_bits_per_s"] <= 2400


def test_hill_climbing_takes_nothing_from_navigation_while_its_level_holds():
    settings = cca.load_settings("feedback", QUICK)
    pair = HillClimbing(settings, 0, "leader", [1]), cca.Tracker(settings, 1, "follower", [0])
    for slot in range(150):
        # Navigation says east throughout, and the readings say that the peer is 0.05 rad on.
        for uav, tracker in enumerate(pair):
            tracker.add_sample(cca.MotionSample(slot / 100, (80 * uav, 0, 0), (0, 0, 0, 1)))
        if packet := pair[1].step(slot / 100)[1]:
            pair[0].receive(packet, slot / 100)
        if not (links := pair[0].step(slot / 100)[0].links):
            continue
        beam = links[0].beam
        gain = element_sums.gain(settings, "leader", beam, 0.05, math.pi / 2)
        pair[0].add_signal(1, slot / 100, 10 * math.log10(gain))
    assert gain > 0.4 * beam.rows * beam.columns
    assert abs(math.remainder(beam.azimuth, math.tau)) > 0.01


def test_the_files_and_the_report_show_what_was_learnt(tmp_path):
    changes = "sensors.mount_error=0.03", "predictor.method=kinematic"
    flags = [word for change in changes for word in ("--set", change)]
    run = ["sim", "--config", "feedback", "--followers", "1", "--duration", "4", *flags]
    assert main([*run, "--out", str(tmp_path)]) == 0
    with (tmp_path / "corrections.csv").open() as file:
        rows = list(csv.DictReader(file))[-15:]
    true, learnt, bound = (
        np.array([float(row[f"rx_down_{part}_rad"]) for row in rows])
        for part in ("true", "learnt", "bound")
    )
    assert np.mean(abs(true - learnt) <= bound) > 0.9
    assert np.std(true - learnt) < 0.5 * np.sqrt(np.mean(true**2))
    assert "What each end learnt" in (tmp_path / "report.html").read_text()


def test_a_swarm_on_one_computer_may_not_share_a_mounting_file():
    settings = cca.load_settings("feedback", QUICK | {"feedback.mounting_file": "one.json"})
    with pytest.raises(cca.InputError, match="its own file"):
        cca.run(synthetic_scene(settings), settings)
