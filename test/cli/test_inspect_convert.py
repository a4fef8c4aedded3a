import errno
import os

import numpy as np
import pytest
from tracks import circling, read, replay_settings, rows_of, write

from cca_beam_tracking.cli.main import main
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.recorded import recorded_scene

ROWS = circling(np.arange(252) / 10)


@pytest.fixture
def log(tmp_path):
    return write(tmp_path / "tum.txt", ROWS, "", " ")


def test_inspect_gives_the_format_extent_and_tilt(log, capsys):
    assert main(["inspect", str(log)]) == 0
    out = capsys.readouterr().out
    # A whole circle of radius 40 m, at arccos(cos 0.25 cos 0.05) from the vertical.
    for expected in ("TUM", "80.0, 80.0, 12.6 m", "14.6° median, 14.6° 95th", "252 of position"):
        assert expected in out


def test_inspect_counts_a_rate_by_its_intervals(tmp_path, capsys):
    assert main(["inspect", str(write(tmp_path / "short.csv", ROWS[:11]))]) == 0
    assert "11 of position, 10.0 Hz" in capsys.readouterr().out


def test_inspect_lists_the_topics_of_a_bag_without_poses_and_replay_refuses_it(flights, capsys):
    bag = str(flights / "bags" / "fmt_rosbag2_v4_sqlite_split")
    assert main(["inspect", bag]) == 0
    out = capsys.readouterr().out
    assert "6074 messages" in out
    reason = out.split("No vehicle to replay: ")[1].strip()
    assert main(["replay", bag]) == 2
    assert reason in capsys.readouterr().err


def test_a_missing_log_is_named(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "gone.ulg")]) == 2
    assert "gone.ulg: No such file" in capsys.readouterr().err


def test_convert_overwrites_only_when_asked_and_never_the_log(log, tmp_path, capsys):
    out = tmp_path / "out.csv"
    out.write_text("mine")
    assert main(["convert", str(log), str(out)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert out.read_text() == "mine"
    assert main(["convert", str(log), str(log), "--overwrite"]) == 2
    assert main(["convert", str(log), str(out), "--overwrite"]) == 0
    assert out.read_text().startswith("t,x,y,z,qx,qy,qz,qw\n")
    np.testing.assert_allclose(rows_of(read(out)[0]), ROWS, rtol=0, atol=1e-14)


@pytest.mark.faults
def test_convert_on_a_full_disk_leaves_things_as_they_were(log, tmp_path, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    out = tmp_path / "out.csv"
    out.write_text("mine")
    monkeypatch.setattr(os, "fsync", full)
    assert main(["convert", str(log), str(out), "--overwrite"]) == 2
    assert "No space left" in capsys.readouterr().err
    assert out.read_text() == "mine"
    assert set(tmp_path.iterdir()) == {log, out}


def test_a_converted_log_replays_as_the_log_does(flights, tmp_path):
    log, out = flights / "logs" / "mc_quad_px4_v1_12.ulg", tmp_path / "out.csv"
    assert main(["convert", str(log), str(out)]) == 0
    (original, _), (converted, _) = read(log), read(out)
    assert (converted.origin, converted.utc) == (original.origin, original.utc)
    np.testing.assert_allclose(
        *(flight.track.samples.read(0, 10**6) for flight in (original, converted)), atol=1e-14
    )
    settings = replay_settings(site="30,0,2", skip=20, duration=2)
    rates = [run(recorded_scene([p], settings), settings)["sum_se_bps_hz"] for p in (log, out)]
    assert rates[1] == pytest.approx(rates[0], rel=1e-6)
