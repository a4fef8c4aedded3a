"""Drills on real processes: a kill or a full disk in mid-run, and a flight ten times as long."""

import gc
import json
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc

import pytest
from scripted_runs import Orbits, banded_commands, rows_of

from cca_beam_tracking.cli.main import main
from cca_beam_tracking.evaluation.evaluator import Evaluator
from cca_beam_tracking.settings import Settings

pytestmark = pytest.mark.faults

SIM = [sys.executable, "-m", "cca_beam_tracking.cli", "sim"]
LONG_RUN = [*SIM, "--followers", "2", "--duration", "3600", "--out"]


def assert_reports_its_whole_slots(folder):
    slots = ((folder / "links.csv").read_text().count("\n") - 1) // 2
    assert slots >= 100
    assert main(["report", str(folder)]) == 0
    page = (folder / "report.html").read_text()
    assert f"covers the {slots:,} slots that were written, of 360,000 planned" in page
    assert "Tracking reached" in page
    return slots


def assert_stopped_cleanly(done, folder, cause):
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert f"links.csv: {cause}. The rows so far are kept" in line
    slots = assert_reports_its_whole_slots(folder)
    assert [row["time_s"] for row in rows_of(folder)] == [
        row // 2 / 100 for row in range(2 * slots)
    ]
    assert json.loads((folder / "summary.json").read_text())["slots"] == slots
    assert not list(folder.glob(".*"))


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM], ids=lambda stop: stop.name)
def test_a_killed_run_keeps_its_rows_and_makes_a_report(tmp_path, stop):
    links = tmp_path / "links.csv"
    with subprocess.Popen([*LONG_RUN, tmp_path], stderr=subprocess.PIPE, text=True) as run:
        try:
            while not links.exists() or links.read_text().count("\n") <= 200:
                assert run.poll() is None, run.stderr.read()
                time.sleep(0.05)
            seen = links.read_text().splitlines()[:201]
        finally:
            run.send_signal(stop)
        assert "Traceback" not in run.stderr.read()
    assert links.read_text().splitlines()[:201] == seen
    assert_reports_its_whole_slots(tmp_path)


def test_a_file_size_limit_stops_the_run_at_a_whole_slot(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    done = subprocess.run([*LONG_RUN, tmp_path], preexec_fn=limit, capture_output=True, text=True)
    assert_stopped_cleanly(done, tmp_path, "File too large")


def test_a_full_disk_stops_the_run_at_a_whole_slot(tmp_path):
    """The disk is a small tmpfs in a mount namespace that ends with the run."""
    (tmp_path / "disk").mkdir()

    def on_small_disk(*command):
        script = "mount -t tmpfs -o size=128k none disk || exit; "
        script += '"$@"; status=$?; cp -r disk/. kept; exit $status'
        words = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh", *command]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)

    if not shutil.which("unshare") or on_small_disk("true").returncode:
        pytest.skip("needs the privilege to mount a tmpfs in a namespace")
    done = on_small_disk(*LONG_RUN, "disk/run")
    assert_stopped_cleanly(done, tmp_path / "kept/run", "No space left on device")


def test_ten_times_the_flight_takes_little_more_memory(tmp_path):
    # Not ru_maxrss, in which a child starts from its parent's peak.
    script = (
        "import sys; from cca_beam_tracking.cli.main import main; assert not main(); "
        "sys.stderr.write(open('/proc/self/status').read())"
    )

    def peak(duration):
        words = ["sim", "--followers", "1", "--duration", duration, "--out", tmp_path / duration]
        done = subprocess.run(
            [sys.executable, "-c", script, *words], capture_output=True, text=True, check=True
        )
        return int(re.search(r"VmHWM:\s*(\d+)", done.stderr)[1])

    # Both are long enough for a GP's first fit, which loads scikit-learn.
    assert peak("30") < 1.5 * peak("3")


def test_the_evaluator_keeps_nothing_of_the_slots_that_it_has_written(tmp_path):
    scene, settings = Orbits(2, range(3000)), Settings()
    commands, held = banded_commands(scene, settings, 0), {}
    tracemalloc.start()
    try:
        with Evaluator(scene, settings, tmp_path) as evaluator:
            for slot in scene.slots:
                evaluator.add_slot(slot, commands)
                if slot in (299, 2999):
                    gc.collect()
                    held[slot] = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    # The cache of column shares may fill; one block's rows alone take 70 kB.
    assert held[2999] - held[299] < 150_000
