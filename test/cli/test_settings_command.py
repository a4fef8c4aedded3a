"""Finding a setting: by listing, by search, and from a mistyped name."""

import json
import re

import numpy as np
import pytest
import tracks
from hypothesis import given
from hypothesis import strategies as st

from cca_beam_tracking import Settings, load_settings
from cca_beam_tracking.cli.main import main
from cca_beam_tracking.common.spelling import similar

KEYS = list(Settings().flat())


def listed(capsys, *words):
    assert main(["settings", *words]) == 0
    return dict(re.findall(r"(?m)^(\S+) = (.*)", capsys.readouterr().out))


def test_every_setting_is_listed_with_its_value_and_unit(capsys):
    found = listed(capsys, "--set", "radio.power=0.1")
    assert list(found) == KEYS
    assert found["timing.slot"] == "0.01 s"
    assert found["radio.power"] == "0.1 W  (default 0.06)"


def test_a_search_needs_every_word_and_reads_the_meanings_too(capsys):
    assert "sensors.position_noise" in (both := listed(capsys, "Position", "noise"))
    assert "sensors.velocity_noise" not in both
    assert "exchange.heartbeat" in listed(capsys, "silence")
    assert "bounds.calibrate" not in listed(capsys, "rate")
    assert main(["settings", "hartbeat"]) == 2
    assert "did you mean exchange.heartbeat?" in capsys.readouterr().err


def test_changed_lists_what_stacked_presets_change(capsys):
    default, stacked = Settings().flat(), load_settings("gps,feedback").flat()
    found = listed(capsys, "--changed", "--config", "gps", "--config", "feedback")
    assert list(found) == [key for key in KEYS if stacked[key] != default[key]]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("sim.speed", ["flight.speed"]),
        ("array.rows", ["leader.rows", "follower.rows"]),
        ("radio.tx_power", ["radio.power"]),
        ("control.packet_loss", ["control.loss"]),
        ("leader_rows", ["leader.rows"]),
        ("leader.rfchains", ["leader.rf_chains"]),
        ("radio.colour", []),
        ("sim.steps", []),
        ("banana", []),
        ("", []),
    ],
)
def test_only_related_names_are_offered(typed, meant):
    assert similar(typed, KEYS) == meant


@given(st.sampled_from(KEYS), st.integers(0, 99), st.booleans())
def test_one_slip_anywhere_still_finds_the_setting(key, place, doubled):
    place %= len(key)
    assert key in similar(key[:place] + 2 * doubled * key[place] + key[place + 1 :], KEYS)


@pytest.mark.parametrize(
    ("words", "hint"),
    [(["--set", "banana=1"], "cca-beam settings"), (["--config", "banana"], "gps, imu_navsat")],
)
def test_with_nothing_like_it_the_error_says_where_to_look(words, hint, capsys):
    assert main(["sim", *words]) == 2
    assert hint in capsys.readouterr().err


def test_replay_takes_a_duration_and_a_skip(tmp_path):
    log = tracks.write(tmp_path / "a.csv", tracks.circling(np.arange(0, 3, 0.05)))
    words = ["--duration", "0.2", "--skip", "1", "--set", "replay.site=100,0,2"]
    assert main(["replay", str(log), *words, "--out", str(tmp_path)]) == 0
    assert json.loads((tmp_path / "summary.json").read_text())["slots"] == 20
    assert (tmp_path / "links.csv").read_text().splitlines()[1].startswith("1.0,")
