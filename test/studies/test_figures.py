"""The figures' measures against whole runs, element sums and plain arithmetic."""

import csv
import math

import element_sums
import numpy as np
import pytest

from cca_beam_tracking.antenna.beam import Beam
from cca_beam_tracking.settings import load_settings
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.studies import beams, latency, prediction
from cca_beam_tracking.studies.plan import Plan
from cca_beam_tracking.studies.variants import (
    POWERS,
    THRESHOLDS,
    Variant,
    score_variants,
)


@pytest.mark.parametrize(
    ("config", "changes", "power"),
    [
        ("default", {}, 0.06),
        ("paper", {}, 0.01),
        ("paper", {"array.shape": "planar", "partition.method": "fixed"}, 0.1),
    ],
)
def test_a_variant_scores_as_a_whole_run_with_its_settings(config, changes, power, tmp_path):
    """The paper's beams do not depend on power, so its curves must match a run at another."""
    settings = load_settings(config, {"sim.duration": 1, "sim.followers": 3})
    variant = Variant("changed", 3, tuple(changes.items()))
    measures = score_variants(settings, [variant], range(100))[variant.label]

    whole = settings.updated(changes | {"radio.power": power})
    summary = run(synthetic_scene(whole), whole, tmp_path)
    for name in ("sum_se_bps_hz", "sum_se_with_interference_bps_hz"):
        assert measures[name][POWERS.index(power)] == pytest.approx(summary[name], abs=1e-6)
    with (tmp_path / "links.csv").open() as file:
        snr = np.array([float(row["snr_db"]) for row in csv.DictReader(file)]).reshape(100, 3)
    outage = [sum(min(slot) < threshold for slot in snr) / 100 for threshold in THRESHOLDS]
    assert measures["outage"][POWERS.index(power)] == pytest.approx(outage)


def test_true_angles_leave_only_the_dense_grids_loss():
    settings = load_settings("default", {"sim.duration": 0.5, "control.loss": 1})
    true, predicted = (Variant("one", 1, true_angles=truth) for truth in (True, False))
    measures = score_variants(settings, [true, predicted], range(50))

    position, _ = synthetic_scene(settings).truth(np.arange(50) / 100)
    distance = np.linalg.norm(position[:, 1] - position[:, 0], axis=1)
    path = (0.005 / (4 * np.pi * distance)) ** 2 * 10 ** (-1.462e-3 * distance)
    snr = 0.06 * path * (112 * 21) * (16 * 21) / (1.380649e-23 * 290 * 2.16e9 * 10)
    assert measures[true.label]["link_se_bps_hz"] == pytest.approx(np.log2(snr).mean(), abs=0.2)
    assert measures[predicted.label]["link_se_bps_hz"] == 0


def test_the_papers_layer_is_drawn_as_its_elements_sum():
    settings = load_settings("paper")
    rows = beams.layer_pattern(settings)["rows"]
    spacing = 2 * math.pi / 21
    for row in rows[::37]:
        azimuth = math.radians(row["azimuth_deg"])
        aim = (azimuth // spacing + 0.5) * spacing
        normals = element_sums.geometry(settings, "follower")[1][0]
        nearest = np.cos(normals - aim).round(12)
        firsts = (np.flatnonzero(nearest == nearest.max()) - 10) % 64
        codewords = [Beam(7, 2, first, 21, aim, math.pi / 2, 2, 21, 0, 0) for first in firsts]
        gains = [element_sums.gain(settings, "follower", c, azimuth, np.pi / 2) for c in codewords]
        assert any(10 ** (row["layer_gain_db"] / 10) == pytest.approx(gain) for gain in gains)
    assert rows[0]["codewords"] == 21


def test_partition_examples_overlap_only_before_the_conflict_is_resolved():
    table = beams.partition_study(Plan("default", {}, quick=True)).tables["partition"]({})
    for method in ("paper", "default"):
        for case in table.distinct("case"):
            elements = [
                (row["row"] + down, (row["column"] + across) % 64)
                for row in table.where(method=method, case=case).rows
                for down in range(row["rows"])
                for across in range(row["columns"])
            ]
            assert elements
            assert (len(set(elements)) < len(elements)) == (case == "leader, in conflict")


def test_forecasts_are_compared_with_the_true_flight():
    changes = {"sim.duration": 2, "sim.followers": 1, "flight.limit_turns": False}
    changes |= {"predictor.method": "dead_reckoning", "exchange.method": "periodic"}
    settings = load_settings("default", changes)
    result = prediction.measure_forecasts(settings, range(60, 200))
    time, true, predicted = np.array(
        [[row[n] for n in ("time_s", "true_east_m", "predicted_east_m")] for row in result["trace"]]
    ).T
    assert true == pytest.approx(synthetic_scene(settings).truth(time)[0][:, 1, 0])
    # Dead reckoning is a straight line between packets, and right just after each.
    assert np.median(abs(np.diff(predicted, 2))) < 1e-6 < np.median(abs(np.diff(true, 2)))
    assert abs(predicted - true).min() < 0.1 < abs(predicted - true).max()


def test_latency_is_the_papers_formula():
    study = latency.latency_study(Plan("paper", {}, quick=True, seeds=1))
    link = {"link_se_bps_hz": 5.0, "greatest_distance_m": 299.792458}
    timing = {"exchange_s": 6e-3, "tracking_s": 1e-3, "slot_s": 1.1e-3}
    timing |= {"packet_bits": 1200, "exchange_slots": 0.02}
    results = {label: [timing] for label in study.jobs}
    results["paper"] = [{Variant("cylinder", count).label: link for count in (2, 3, 4)}]
    row = study.tables["latency"](results).rows[0]
    always = 1e3 * 1e6 / (5 * 2.16e9) + 0.001
    assert row["tracking_slot_ms"] == pytest.approx(always + 1)
    assert row["exchange_slot_ms"] == pytest.approx(always + 2.4 + 6)
    assert row["frame_ms"] == pytest.approx((49 * (always + 1) + always + 8.4) / 50)


def test_the_papers_exchange_slot_comes_once_a_frame():
    timing = latency.time_leader(load_settings("paper", {"sim.duration": 1.5}), 100)
    assert timing["exchange_slots"] == 1 / 50
    mean = (timing["exchange_s"] + 49 * timing["tracking_s"]) / 50
    assert timing["slot_s"] == pytest.approx(mean)


def test_both_methods_fly_the_same_flights_on_the_same_hardware():
    methods = Plan("gps", {"leader.rows": 40}, quick=True).methods()
    paper, configured = methods["paper"], methods["gps"]
    for section in ("sim", "flight", "sensors", "array", "leader", "follower", "radio", "control"):
        assert getattr(paper, section) == getattr(configured, section)
    assert paper.sensors == load_settings("gps").sensors
    assert paper.leader.rows == 40
    assert Plan("default", {}, quick=False).methods()["paper"] == load_settings(
        "paper", {"timing.lead": 0}
    )
