"""The commands as a fresh installation meets them: on a terminal, and without pip's libraries."""

import contextlib
import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest
from tracks import circling, write

from cca_beam_tracking.cli.main import main

ROOT = Path(__file__).parents[2]
FROM_PIP = ("backports.zstd", "lz4", "plotly", "pymavlink", "pyulog", "rosbags")
LOGS = {
    "logs/mc_quad_px4_v1_12.ulg": "pyulog",
    "logs/fw_arduplane_4_6.bin": "pymavlink",
    "logs/mc_arducopter_dronekit.tlog": "pymavlink",
    "logs/fw_sportcub_mocap_ros2.mcap": "rosbags",
    "logs/ugv_husky_imu_navsatfix.bag": "rosbags",
    "bags/fmt_rosbag2_zstd_sqlite": "backports.zstd",
}
# Runs each line of its input as a command, and ends what that says on stderr with the status.
WITHOUT = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1:]))
from cca_beam_tracking.cli.main import main
for line in sys.stdin:
    print(f"status {main(line.split())}", file=sys.stderr)
"""


def run_without(libraries, lines, folder):
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT, *libraries],
        input="\n".join(lines),
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout, re.findall(r"(?s)(.*?)status (\d+)\n", done.stderr)


def test_a_run_without_plotly_succeeds_and_says_how_to_get_its_report(tmp_path):
    lines = ["sim --duration 0.1 --out run", "report run"]
    said, (run, report) = run_without(FROM_PIP, lines, tmp_path)
    assert run == ("", "0")
    assert "pip install plotly" in said
    assert (tmp_path / "run/summary.json").is_file()
    assert report[1] == "2"


def test_each_reader_names_its_library_and_keeps_numpy(tmp_path, flights):
    (tmp_path / "flights").symlink_to(flights)
    _, results = run_without(FROM_PIP, [f"inspect flights/{log}" for log in LOGS], tmp_path)
    for library, (said, status) in zip(LOGS.values(), results, strict=True):
        (line,) = said.splitlines()
        assert status == "2"
        assert re.search(f"pip install '?({library}).* numpy=={np.__version__}$", line)


def test_a_study_names_the_joblib_that_it_needs(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(joblib, "__version__", "0.17.0")
    assert main(["study", "--quick", "--out", str(tmp_path / "study")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "pip install 'joblib>=1.5'" in line


@pytest.mark.parametrize(
    "line",
    [
        "sim --duration 0.1",
        "replay flight.csv --set replay.site=100,0,0 --set replay.duration=0.1",
        "inspect flight.csv",
        "convert flight.csv track.csv",
    ],
)
def test_a_command_runs_on_a_terminal(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "flight.csv", circling(np.arange(0, 12, 0.1), (0, 60, 0)))
    screen, device = pty.openpty()
    with (
        os.fdopen(screen, "rb"),
        os.fdopen(device, "w") as terminal,
        contextlib.redirect_stderr(terminal),
    ):
        assert terminal.isatty()
        assert main(line.split()) == 0
