"""The closed loop through the public tracker, against a radio that is not the evaluator's."""

import json
import logging
import math

import numpy as np
import pytest
from radio_pair import Pair

ASKEW = ((0.02, -0.025, 0.015), (-0.02, 0.01, 0.025))


def settled(**arguments):
    pair = Pair(**arguments)
    pair.fly(3)
    return pair


def test_navigation_alone_loses_the_link_that_feedback_holds():
    errors = {"askew": ASKEW, "shifted": (1.5, -1, 2)}
    assert settled(feedback__rate=0, **errors).fly(1)[0] < 0.75
    share, tracking, coverage = settled(offset=0.437, **errors).fly(3)
    assert share > 0.96
    assert tracking > 0.95
    assert coverage > 0.95


def test_a_delay_of_own_samples_is_learnt():
    pair = settled(stale=0.03)
    assert pair.fly(3)[0] > 0.96
    learnt = pair.trackers[0].correction()
    assert learnt.delay == pytest.approx(0.03, abs=0.008)
    assert learnt.delay_deviation < 0.008


def test_ten_readings_a_second_with_gaps_hold_the_link():
    def read(slot, rssi):
        return rssi if slot % 10 == 4 and slot % 70 != 34 else None

    pair = Pair(askew=ASKEW, feedback__rate=10)
    pair.fly(3, read=read)
    assert pair.fly(4, read=read)[0] > 0.88


def test_a_blockage_and_a_silence_are_named_and_the_link_is_back_at_once():
    pair = settled(askew=ASKEW)
    before = pair.fly(1)[0]
    pair.fly(2, blockage=25)
    assert "our aim is good, so the path is blocked" in pair.faults()
    pair.fly(0.5)
    assert pair.fly(1)[0] > before - 0.02
    assert pair.fly(5, read=lambda *_: None)[1] < 0.03
    assert "no signal readings of UAV 1" in pair.faults()
    pair.fly(0.5)
    assert pair.fly(1)[0] > before - 0.02


@pytest.mark.parametrize("kind", ["stuck", "noise"])
def test_readings_that_ignore_the_beam_are_named_and_given_up(kind):
    rng = np.random.default_rng(1)

    def read(*_):
        return -40 if kind == "stuck" else round(rng.normal(-40, 5))

    pair = Pair()
    pair.fly(1)
    pair.fly(2, read=read)
    share, tracking, _ = pair.fly(1, read=read)
    assert f"signal readings of UAV 1 are {kind}" in pair.faults()
    assert tracking == 0
    assert share > 0.97


@pytest.mark.parametrize(
    ("peer", "time", "value", "kind"),
    [
        (1, 0.29, math.nan, "unusable"),
        (1, 0.29, -math.inf, "unusable"),
        (1, math.nan, 20, "unusable"),
        (1, -5, 20, "stale"),
        (1, 0.2, 20, "stale"),
        (1, 0.6, 20, "future"),
        (7, 0.29, 20, "unknown_peer"),
    ],
)
def test_a_bad_reading_is_counted_and_changes_nothing(peer, time, value, kind):
    pairs = Pair(), Pair()
    for pair in pairs:
        pair.fly(0.3)
    pairs[0].trackers[0].add_signal(peer, time, value)
    assert pairs[0].fly(0.1) == pairs[1].fly(0.1)
    counts = [pair.trackers[0].counts().get(f"signal_{kind}", 0) for pair in pairs]
    assert counts == [1, 0]


def test_readings_do_nothing_while_feedback_is_off():
    heard, unheard = Pair(feedback__rate=0), Pair(feedback__rate=0)
    assert heard.fly(0.3) == unheard.fly(0.3, read=lambda *_: None)
    assert heard.trackers[0].correction() is None


def test_the_next_flight_starts_from_the_learnt_mounting(tmp_path):
    kept = {"askew": ASKEW, "feedback__mounting_file": str(tmp_path / "mount{uav}.json")}
    Pair(**kept).fly(10.5)
    stored = json.loads((tmp_path / "mount0.json").read_text())
    # About z, a mounting and a compass's error cannot be told apart in level flight.
    assert stored["turn_rad"][:2] == pytest.approx(ASKEW[0][:2], abs=0.006)
    assert Pair(**kept).trackers[0].correction().mounting == stored["turn_rad"]
    assert Pair(**kept).fly(0.5)[0] > Pair(askew=ASKEW).fly(0.5)[0]


GOOD = {
    "format_version": 1,
    "uav": 0,
    "mount_rotation_rad": [0, 0, 0],
    "turn_rad": [0.01, 0, 0],
    "deviation_rad": [0.001] * 3,
}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "damaged"),
        (json.dumps(GOOD)[:40], "damaged"),
        ("[1]", "damaged"),
        (json.dumps(GOOD | {"turn_rad": [math.nan, 0, 0]}), "damaged"),
        (json.dumps(GOOD | {"turn_rad": [3, 0, 0]}), "damaged"),
        (json.dumps(GOOD | {"uav": 4}), "another UAV"),
        (json.dumps(GOOD | {"format_version": 2}), "newer release"),
    ],
)
def test_a_bad_mounting_file_is_a_warning_and_is_kept(content, cause, tmp_path, caplog):
    (tmp_path / "0.json").write_text(content)
    with caplog.at_level(logging.WARNING):
        pair = Pair(feedback__mounting_file=str(tmp_path / "{uav}.json"))
    assert cause in caplog.text
    assert pair.trackers[0].correction().mounting == [0, 0, 0]
    pair.fly(0.05)
    assert cause in pair.faults()
    assert (tmp_path / "0.json").read_text() == content
