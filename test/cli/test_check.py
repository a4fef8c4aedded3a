"""The check before flight, on logs and on what a listener has seen. test/nodes runs it live."""

import re
from collections import Counter

import numpy as np
import pytest
from tracks import circling, write

import cca_beam_tracking as cca
from cca_beam_tracking.cli.fitness import Grade, findings
from cca_beam_tracking.cli.main import main
from cca_beam_tracking.exchange.agreement import SECTIONS
from cca_beam_tracking.sources.survey import Observation, Survey

SHORT = ["--set", "sim.duration=0.5", "--set", "sim.followers=1"]
EXACTING = ["--set", "source.heading_error=0.002", "--set", "source.tilt_error=0.001"]


def check(tmp_path, capsys, *words, rate=50, rows=lambda rows: rows):
    path = write(tmp_path / "flight.csv", rows(circling(np.arange(0, 12, 1 / rate))))
    status = main(["check", str(path), *SHORT, *words])
    return status, capsys.readouterr().out


def test_rtk_is_fit_and_plain_gps_is_not(tmp_path, capsys):
    shares = []
    for fix, expected, height in (("rtk", 0, "up 0.15 m"), ("gps", 3, "up 3 m")):
        status, said = check(tmp_path, capsys, "--set", f"source.fix={fix}", *EXACTING)
        assert status == expected, said
        assert "attitude at 50 Hz" in said
        assert height in said
        assert ("NOT FIT" in said) == bool(status)
        shares.append(float(re.search(r"expect about ([\d.]+)", said)[1]))
    assert shares[0] > shares[1] + 0.2


def upside_down(rows):
    x, y, z, w = rows[:, 4:].T
    return np.column_stack((rows[:, :4], w, z, -y, -x))


@pytest.mark.parametrize(
    ("words", "options", "named"),
    [
        ([], {}, "accuracy  nothing vouches for position"),
        (["--set=source.fix=rtk"], {"rate": 2}, "rate      attitude at 2 Hz"),
        (["--set=source.fix=rtk", "--set=source.delay=0.5"], {}, "delay     .*attitude 500 ms"),
        (["--set=source.fix=rtk", "--min-share=0"], {"rows": upside_down}, "faults .*body_axes"),
        (
            ["--set=source.fix=rtk", "--min-share=0"],
            {"rows": lambda rows: rows * [1, 1e3, 1e3, 1e3, 1, 1, 1, 1]},
            "faults .*not in metres",
        ),
    ],
)
def test_what_makes_a_log_unfit_is_named(tmp_path, capsys, words, options, named):
    status, said = check(tmp_path, capsys, *words, **options)
    assert status == 3
    assert re.search(f"FAIL  {named}", said), said


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["absent.ulg"], "absent.ulg"),
        (["--min-share", "2"], "--min-share"),
        (["--id", "300"], "--id"),
        (["absent.ulg", "--id", "1"], "only without a log"),
        (["--set", "leader.rows=8"], "the nodes' own settings"),
    ],
)
def test_a_mistake_is_not_a_verdict(words, named, capsys):
    assert main(["check", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line


def surveyed(settings):
    survey = Survey(200)
    for available, sample in cca.synthetic_scene(settings.updated({"sim.duration": 3})).samples(1):
        survey.add(sample, available)
    return survey.readings()


def test_a_survey_finds_the_sensors_that_a_simulation_was_given():
    readings = surveyed(cca.load_settings("gps"))
    expected = {
        "position_rate_hz": 5,
        "position_delay_s": 0.12,
        "attitude_rate_hz": 50,
        "attitude_delay_s": 0.01,
        "up_error_m": np.hypot(0.4, 2.5),
        "yaw_error_rad": np.hypot(0.002, 0.035),
    }
    assert {name: readings[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("readings", "states", "faults", "failed"),
    [
        ({}, {"TRACKING": 99, "COASTING": 1}, [], ""),
        ({}, {"TRACKING": 9}, ["the clock of UAV 0 is 0.50 s behind ours: not synchronised"], ""),
        ({}, {"ACQUIRING": 9}, [], "peers"),
        ({}, {}, [], "peers"),
        ({}, {"TRACKING": 5, "COASTING": 5}, [], "peers"),
        ({"uav0.frame": 2}, {"TRACKING": 9}, [], "heights"),
        ({"uav0.same_leader": 0}, {"TRACKING": 9}, [], "settings"),
        ({}, {"TRACKING": 9}, ["own position jumped: a GPS glitch, or a reset"], "faults"),
    ],
)
def test_a_live_uav_fails_for_what_is_wrong_and_nothing_else(readings, states, faults, failed):
    settings = cca.load_settings("rtk", {"sim.duration": 0.05, "sim.followers": 1})
    healthy = surveyed(settings) | {f"uav0.same_{name}": 1 for name in SECTIONS}
    seen = Observation("UAV 1", settings, healthy | readings, faults, {0: Counter(states)}, 1)
    found = [finding.subject for finding in findings(seen, 0) if finding.grade is Grade.FAIL]
    assert found == failed.split()
