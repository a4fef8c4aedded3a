"""How measured beams, turns, the EIRP and measured sweeps are scored."""

import csv
import json
import math

import numpy as np
import pytest
from fan_radio import AIMS, gain_dbi, place, write_fan
from scripted_runs import rows_of

import cca_beam_tracking as cca
from cca_beam_tracking.cli.main import main
from cca_beam_tracking.evaluation.results import describe
from cca_beam_tracking.studies.sectors import sweep_time


@pytest.fixture(scope="module")
def fan(tmp_path_factory):
    return write_fan(tmp_path_factory.mktemp("fan") / "fan.csv")


class Still:
    """A level leader at the origin, and followers that stand at some azimuths [degrees]."""

    independent_truth = True

    def __init__(self, *azimuths, slots=60):
        self.places = np.array([np.zeros(3), *map(place, azimuths)])
        self.names, self.slots = [f"uav{uav}" for uav in range(len(self.places))], range(slots)

    def samples(self, uav):
        for time in np.arange(-20, len(self.slots)) / 100:
            yield time, cca.MotionSample(time, position=self.places[uav], attitude=(0, 0, 0, 1))

    def truth(self, times):
        position = np.tile(self.places, (len(times), 1, 1))
        return position, np.tile((0.0, 0, 0, 1), (*position.shape[:2], 1))


def test_measured_beams_give_friis_snr_under_the_cap_and_the_summary_says_what_share_is(
    fan, tmp_path
):
    changes = {"leader.beam_patterns": fan, "follower.beam_patterns": fan, "radio.max_eirp": 30}
    settings = cca.load_settings(overrides=changes | {"follower.mount_rotation": (0, 0, math.pi)})
    summary = cca.run(Still(21, 90), settings, tmp_path)
    near, aside = rows_of(tmp_path)[-2:]
    power = 30 - gain_dbi(3, -50)
    path = 20 * math.log10(4 * math.pi * 40 / 0.005) + 14.62 * 0.04
    noise = -173.975 + 10 * math.log10(2.16e9) + 10
    assert AIMS[near["rx_table_index"]] == AIMS[near["tx_table_index"]] == 22
    assert near["snr_db"] == pytest.approx(power + 2 * gain_dbi(39, 21) - path - noise, abs=0.01)
    assert near["limit_snr_db"] == near["snr_db"]
    assert (near["out_of_view"], aside["out_of_view"], summary["out_of_view"]) == (0, 1, 0.5)
    assert summary["peak_eirp_dbm"] == pytest.approx(30)
    assert summary["transmit_power_w"] == pytest.approx(10 ** (power / 10 - 3), rel=1e-3)
    for text in (describe(summary), cca.write_report(tmp_path).read_text("utf-8")):
        assert "own best beam at both ends" in text
        assert "outside the field of view in 50.00%" in text


def test_the_rates_count_the_turns_and_waiting_is_no_outage(tmp_path):
    scene = Still(0, 1, 120, slots=90)
    alone = [cca.run(Still(azimuth, slots=90), cca.Settings()) for azimuth in (0, 1, 120)]
    summary = cca.run(scene, cca.load_settings(overrides={"leader.rf_chains": 1}), tmp_path)
    for link, single in zip(summary["links"], alone, strict=True):
        assert link["se_bps_hz"] == pytest.approx(single["sum_se_bps_hz"] / 3, rel=0.04)
        assert link["limit_se_bps_hz"] == pytest.approx(single["limit_sum_se_bps_hz"] / 3)
    assert summary["sum_se_with_interference_bps_hz"] == summary["sum_se_bps_hz"]
    assert summary["outage"] == alone[0]["outage"]
    assert [row["waiting"] for row in rows_of(tmp_path)[-3:]].count(1) == 2
    assert "no beam for" not in cca.write_report(tmp_path).read_text("utf-8")


def test_every_link_is_read_though_readings_and_turns_keep_step():
    heard = set()

    class Listening(cca.Tracker):
        def add_signal(self, peer, time, snr_db):
            heard.add(peer)

    changes = {"leader.rf_chains": 1, "feedback.rate": 10, "readings.floor": -100}
    cca.run(Still(0, 90, slots=40), cca.load_settings(overrides=changes), tracker=Listening)
    assert heard == {0, 1, 2}


def test_a_sweep_takes_the_standards_time():
    assert [sweep_time(32, 32), sweep_time(64, 64)] == pytest.approx([1.08e-3, 2.10e-3], abs=5e-6)


def test_the_study_of_sectors_charges_the_sweep_for_its_airtime(fan, tmp_path):
    words = f"study sectors --seeds 1 --jobs 1 --images none --out {tmp_path / 'out'}".split()
    rows = [
        f"{beam},{azimuth},{polar},10"
        for beam in (0, 1)
        for azimuth in range(0, 360, 60)
        for polar in (0, 90, 180)
    ]
    (tmp_path / "even.csv").write_text("\n".join(["beam,azimuth_deg,polar_deg,gain_dbi", *rows]))
    settings = [f"{role}.beam_patterns={tmp_path / 'even.csv'}" for role in ("leader", "follower")]
    settings += ["sim.duration=3.5", "timing.slot=0.05"]
    assert main(words + [f"--set={setting}" for setting in settings]) == 0
    with (tmp_path / "out/sectors.csv").open() as file:
        shares = [float(row["share"]) for row in csv.DictReader(file)]
    assert shares == pytest.approx([1, 1 - sweep_time(2, 2) / 0.1, 1], abs=1e-5)


@pytest.fixture
def drive(fan, tmp_path, monkeypatch):
    """Two passes of a car whose fix is 8 degrees off. Returns the command that replays them."""
    monkeypatch.chdir(tmp_path)
    times = np.concatenate((np.arange(0, 25), np.arange(40, 65))) / 10
    azimuths = 8 * times - 30
    track = [
        (time, *place(azimuth), 0, 0, 0, 1) for time, azimuth in zip(times, azimuths, strict=True)
    ]
    tables = {
        "site.csv": (
            [(time / 5, 0, 0, 0, 0, 0, 0, 1) for time in range(35)],
            "t,x,y,z,qx,qy,qz,qw",
        ),
        "car.csv": (track, "t,x,y,z,qx,qy,qz,qw"),
        "sweeps.csv": (
            np.column_stack([times, *(gain_dbi(beam, azimuths + 8) for beam in AIMS)]),
            ",".join(["t", *(f"beam_{beam}" for beam in AIMS)]),
        ),
    }
    for name, (rows, header) in tables.items():
        np.savetxt(name, rows, "%.3f", ",", header=header, comments="")
    return [
        *["replay", "site.csv", "car.csv", "--sweeps", "sweeps.csv", "--set", "timing.slot=0.025"],
        f"--set=leader.beam_patterns={fan}",
    ]


def test_sweeps_are_scored_as_an_outsider_would_and_feedback_gains_on_them(drive, tmp_path, capsys):
    sweeps = np.genfromtxt("sweeps.csv", delimiter=",", names=True)
    losses = []
    for rate in (0, 40):
        assert main([*drive, f"--set=feedback.rate={rate}", f"--out={rate}"]) == 0
        choices = np.genfromtxt(f"{rate}/choices.csv", delimiter=",", names=True)
        later = choices[choices["time_s"] >= 4]
        rows = sweeps[np.searchsorted(sweeps["t"], later["time_s"] + 1e-6) - 1]
        lost = [
            max(row.tolist()[1:]) - row[f"beam_{beam:.0f}"]
            for row, beam in zip(rows, later["beam"], strict=True)
        ]
        summary = json.loads((tmp_path / f"{rate}/summary.json").read_text())
        assert (summary["passes"], summary["slots"]) == (2, 197)
        assert summary["later_half"]["loss_db"] == pytest.approx(np.mean(lost))
        assert summary["later_half"]["best_beam"] == np.mean(np.array(lost) == 0)
        assert f"{np.mean(lost):.2f} dB" in capsys.readouterr().out
        page = (tmp_path / f"{rate}/report.html").read_text("utf-8")
        assert f"{np.mean(lost):.2f} dB</td>" in page
        losses.append(np.mean(lost))
    assert losses[1] < 1.5 < 5 < losses[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,beam_3\n0,5\n0.1,6\n", "no column beam_5"),
        ("t,level\n0,5\n", "no columns named beam_0"),
        ("t [ms],ALL\n0,SOME\n100,SOME\n", "seconds"),
        ("t,ALL\n100,SOME\n101,SOME\n", "first log's clock"),
        ("t,ALL\n0,SOME\n,SOME\n", "line 3: its time is missing"),
        ("t,ALL\n0,SOME\n0.1,SOME\n0.2,5,5", "line 4: it is cut off"),
        ("t,beam_3\n0,5\n0,6\n", "same time"),
        ("t,beam_3\n0,0.5\n1,0.25\n", "linear"),
    ],
)
def test_bad_sweeps_are_refused_before_anything_is_written(drive, tmp_path, capsys, text, cause):
    names = ",".join(f"beam_{beam}" for beam in AIMS)
    text = text.replace("ALL", names).replace("SOME", ",".join("5" * len(AIMS)))
    (tmp_path / "sweeps.csv").write_text(text)
    assert main([*drive, "--out=out"]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_feedback_keeps_within_a_decibel_on_real_sweeps(radios, tmp_path):
    """On scenario 5 GPS alone loses 3.3 dB. The whole of it takes too long for a test."""
    folder = radios / "deepsense/scenario5"
    words = ["replay", folder / "site.csv", folder / "car.csv", "--sweeps", folder / "sweeps.csv"]
    words += [f"--set=leader.beam_patterns={radios / 'deepsense/patterns.csv'}", "--duration=24"]
    words += ["--set=timing.slot=0.025", "--set=feedback.rate=40", "--out", tmp_path]
    assert main(list(map(str, words))) == 0
    assert json.loads((tmp_path / "summary.json").read_text())["later_half"]["loss_db"] < 1
