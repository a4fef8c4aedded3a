"""Radios with a table of beams, and leaders with too few RF chains, through the Tracker."""

import math
from collections import Counter

import numpy as np
import pytest
from fan_radio import AIMS, gain_dbi, lead, place, write_fan
from hypothesis import given
from hypothesis import strategies as st

import cca_beam_tracking as cca
from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.table import beam_table
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.beams.turns import Turns

State = cca.TrackingState


@pytest.fixture(scope="module")
def fan(tmp_path_factory):
    path = write_fan(tmp_path_factory.mktemp("fan") / "fan.csv")
    return cca.load_settings(overrides={"leader.beam_patterns": path})


@pytest.mark.parametrize(("bound", "number"), [(0.01, 1), (0.4, 2)])
def test_the_choice_is_by_expected_rate_so_a_wide_beam_wins_when_unsure(tmp_path, bound, number):
    rows = [
        f"{beam},{azimuth},{max(peak - 12 * (azimuth / width) ** 2, -10)}"
        for beam, peak, width in ((1, 20, 5), (2, 13, 40))
        for azimuth in range(-90, 91)
    ]
    (tmp_path / "p.csv").write_text("\n".join(["beam,azimuth_deg,gain_dbi", *rows]))
    settings = cca.load_settings(overrides={"leader.beam_patterns": tmp_path / "p.csv"})
    beams = BeamPlanner(settings, Role.LEADER).plan({1: cca.Bearing(0, math.pi / 2, bound, 0, 50)})
    assert beams[1].table_index == number


def test_a_peer_outside_the_view_is_named_until_a_panel_faces_it(fan):
    places = [place(22), place(170), place(0, 20)]
    leader, commands = lead(fan, places, 12)
    ahead, behind, above = commands[-1].links
    assert (ahead.state, AIMS[ahead.beam.table_index]) == (State.TRACKING, 22)
    assert (behind.state, behind.beam, above.state, above.beam) == (State.LOST, None) * 2
    assert sum("outside the radio's field of view" in fault for fault in leader.faults()) == 2
    with pytest.raises(cca.InputError, match="table_index"):
        cca.element_weights(ahead.beam, fan, "leader")

    _, commands = lead(fan.updated({"leader.panels": "0,0,0; 0,0,3.1416"}), places, 12)
    beam = commands[-1].links[1].beam
    assert (beam.row, AIMS[beam.table_index]) == (1, -10)


def test_one_chain_serves_those_in_view_in_turn(fan):
    places = [place(-30), place(180), place(2), place(30)]
    _, commands = lead(fan.updated({"leader.rf_chains": 1}), places, 42)
    served = Counter()
    for command in commands[12:]:
        (link,) = (link for link in command.links if link.beam)
        served[link.peer, link.rf_chain, AIMS[link.beam.table_index]] += 1
        assert sorted(each.rf_chain for each in command.links) == [0, 255, 255, 255]
        assert [each.state for each in command.links].count(State.TRACKING) == 3
    assert served == {(1, 0, -30): 10, (3, 0, 2): 10, (4, 0, 30): 10}


@given(st.integers(1, 4), st.lists(st.sets(st.integers(1, 6)), min_size=6, max_size=30))
def test_no_chain_idles_and_no_ready_link_waits_longer_than_a_round(chains, slots):
    turns, waited = Turns(range(7), chains), 0
    for others in slots:
        served = turns.take({0} | others)
        assert len(set(served) & ({0} | others)) == min(chains, 1 + len(others))
        waited = 0 if 0 in served else waited + 1
        assert waited < math.ceil(7 / chains)


def level_toward(azimuth, seed=0):
    rng = np.random.default_rng(seed)
    return lambda link, _: round(gain_dbi(link.beam.table_index, azimuth) - 70 + rng.normal())


def mean_loss(commands, azimuth):
    best = max(gain_dbi(beam, azimuth) for beam in AIMS)
    return np.mean([best - gain_dbi(one.links[0].beam.table_index, azimuth) for one in commands])


@pytest.mark.parametrize("azimuth", [18, -10, 40])
def test_feedback_finds_a_peer_that_navigation_misplaces(fan, azimuth):
    settings = fan.updated({"feedback.rate": 100})
    _, unaided = lead(fan, [place(10)], 12)
    _, commands = lead(settings, [place(10)], 250, level_toward(azimuth))
    assert mean_loss(commands[-100:], azimuth) < 2.5 < mean_loss(unaided[-1:], azimuth)
    tracking = [command for command in commands if command.links[0].state is State.TRACKING]
    assert mean_loss(tracking, azimuth) < 4
    link = commands[-1].links[0]
    assert link.state is State.TRACKING
    assert abs(link.bearing.azimuth - math.radians(azimuth)) < link.bearing.azimuth_bound < 0.4


@pytest.mark.parametrize("kind", ["silent", "stuck", "noise"])
def test_useless_readings_are_named_and_leave_the_beam_to_navigation(fan, kind):
    rng = np.random.default_rng(0)
    read = {"silent": None, "stuck": lambda *_: 7.0, "noise": lambda *_: rng.normal(20, 5)}[kind]
    leader, commands = lead(fan.updated({"feedback.rate": 100}), [place(10)], 200, read)
    assert f"signal_{kind}" in leader.counts()
    assert {command.links[0].state for command in commands[-60:]} == {State.COASTING}
    flown = Counter(command.links[0].beam.table_index for command in commands[-60:])
    assert abs(AIMS[flown.most_common(1)[0][0]] - 10) <= 4


def test_a_blockage_is_named_and_the_aim_is_held(fan):
    clear = level_toward(10)
    settings = fan.updated({"feedback.rate": 100})
    leader, commands = lead(
        settings, [place(10)], 220, lambda link, t: clear(link, t) - 20 * (t > 1)
    )
    assert "signal_blocked" in leader.counts()
    assert mean_loss(commands[-60:], 10) < 3


def test_feedback_keeps_to_a_designed_table_and_shares_no_element():
    changes = {"codebook.table_size": 16, "leader.rows": 8, "feedback.rate": 100}
    settings = cca.load_settings(overrides=changes)
    rng = np.random.default_rng(0)
    _, commands = lead(settings, [place(0), place(25)], 60, lambda *_: rng.normal(20, 1))
    table = beam_table(build_array(settings, "leader"), settings)
    for command in commands[12:]:
        beams = [link.beam for link in command.links]
        assert all(beam == table[beam.table_index] for beam in beams)
        assert not np.prod([cca.element_weights(one, settings, "leader") for one in beams], 0).any()
