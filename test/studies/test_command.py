"""``cca-beam study`` as a user runs it: sweeps, the ablation, folders, interrupts and clusters."""

import argparse
import csv
import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import tracks
from motions import circling, packets_of

from cca_beam_tracking.cli import study as command_line
from cca_beam_tracking.cli.main import main
from cca_beam_tracking.settings import load_settings
from cca_beam_tracking.settings.loading import parse_overrides
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.recorded import recorded_scene
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.studies import catalogue, execution
from cca_beam_tracking.studies.plan import Plan
from cca_beam_tracking.studies.sweep import parse_sweeps

SHORT = ["--set", "sim.duration=0.3", "--set", "sim.followers=1", "--seeds", "2"]
SWEEP = ["--sweep", "follower.rows=4,16", *SHORT]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(str(Path(p).resolve()) for p in sys.path))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def logs():
    Path("mission").mkdir()
    times = np.arange(0, 0.6, 0.02)
    tracks.write(Path("mission/base.csv"), tracks.hovering(times))
    tracks.write(Path("mission/plane.csv"), tracks.circling(times, (20, 30, 10)))
    return ["mission/base.csv", "mission/plane.csv"]


def study(*words, out="out"):
    return main(["study", "--images=none", *words, "--jobs", "1", *(["--out", out] if out else [])])


def read(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def written(folder="out", pattern="*.*"):
    """Return what would change if a file were written again."""
    return {path.name: path.stat().st_mtime_ns for path in Path(folder).glob(pattern)}


def test_a_sweep_of_two_settings_on_logs_gives_what_replay_does(logs, capsys):
    words = ["--sweep", "follower.rows=4,16", "--sweep", "exchange.budget=600,2400"]
    assert study(*words, "--flights", *logs) == 0
    rows = read("out/sweep.csv")
    cells = [(row["flights"], row["follower.rows"], row["exchange.budget"]) for row in rows]
    assert cells == [("mission", n, budget) for n in ("4", "16") for budget in ("600", "2400")]
    output = capsys.readouterr()
    for row in rows:
        settings = load_settings("default", {key: row[key] for key in row if "." in key})
        summary = run(recorded_scene(logs, settings), settings)
        for name in ("share", "sum_se_bps_hz", "deep_fades", "control_bits_per_s"):
            assert float(row[name]) == pytest.approx(summary[name])
        assert f"{summary['sum_se_bps_hz']:.2f}" in output.out
    # Four times the rows are 6 dB, which is 2 bit/s/Hz.
    gain = float(rows[3]["sum_se_bps_hz"]) - float(rows[1]["sum_se_bps_hz"])
    assert gain == pytest.approx(2, abs=0.3)
    assert "4/4" in output.err


def test_a_simulated_sweep_averages_over_seeds_from_the_configured_one():
    assert study("--sweep", "radio.power=0.1", *SHORT, "--set", "sim.seed=7") == 0
    changes = {"sim.duration": 0.3, "sim.followers": 1, "radio.power": 0.1}
    runs = [load_settings("default", changes | {"sim.seed": seed}) for seed in (7, 8)]
    first, second = (run(synthetic_scene(own), own)["sum_se_bps_hz"] for own in runs)
    (row,) = read("out/sweep.csv")
    mean, spread = (first + second) / 2, 12.706205 * abs(first - second) / 2
    assert float(row["sum_se_bps_hz"]) == pytest.approx(mean)
    assert float(row["sum_se_bps_hz_high"]) == pytest.approx(mean + spread)


def test_the_ablation_leads_from_the_paper_to_the_default_a_change_at_a_time():
    (ablation,) = catalogue.choose(Plan("default", {}, False, 1), ["ablation"], [], [])
    steps = [jobs[0].settings for jobs in ablation.jobs.values()]
    assert steps[0] == load_settings("paper", {"flight.limit_turns": True})
    assert steps[1] == steps[0].updated({"codebook.grid": "dense"})
    assert steps[-1] == load_settings("default")
    assert len(set(steps)) == len(steps) >= 11


@pytest.mark.parametrize("budget", [1200, 2400])
def test_dead_reckoning_is_given_the_same_bits_and_the_same_own_state(budget):
    plan = Plan("default", {"exchange.budget": budget, "sim.followers": 1}, False, 1)
    (baselines,) = catalogue.choose(plan, ["baselines"], [], [])
    paper, _, extrapolating, rival, ours = (jobs[0].settings for jobs in baselines.jobs.values())
    assert ours == plan.settings()
    assert extrapolating == paper.updated({"codebook.grid": "dense", "own_state.extrapolate": True})
    assert (rival.own_state, rival.codebook) == (ours.own_state, ours.codebook)
    sent = packets_of(circling, rival, 3)
    bits_per_s = 8 * sum(len(packet) for _, packet in sent[1:]) / (sent[-1][0] - sent[0][0])
    assert 0.93 * budget < bits_per_s <= budget


def test_the_ablation_reports_the_share_with_interference(capsys):
    swarm = {"sim.followers": 3, "sim.duration": 0.1}
    assert study("ablation", "--seeds", "1", *(f"--set={k}={v}" for k, v in swarm.items())) == 0
    settings = load_settings("default", swarm)
    summary = run(synthetic_scene(settings), settings)
    share = summary["sum_se_with_interference_bps_hz"] / summary["limit_sum_se_bps_hz"]
    assert float(read("out/ablation.csv")[-1]["share_with_interference"]) == pytest.approx(share)
    assert f"| {share:.3f} " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (" Radio.Power = 0.01, 6e-2, 0.06,", [0.01, 0.06]),
        ("radio.power=0,01;0,06", [0.01, 0.06]),
        ("leader.rows=[8, 16]", [8, 16]),
        ("array.shape=Planar,cylinder", ["planar", "cylinder"]),
        ("bounds.calibrate=true,false", [True, False]),
        ("leader.mount_offset=0,0,1; [0, 0, 2]", [(0, 0, 1), (0, 0, 2)]),
        ("replay.offsets=0,0,0;9,0,0|0,0,0;50,0,0", ["0,0,0;9,0,0", "0,0,0;50,0,0"]),
    ],
)
def test_values_as_people_type_them(text, values):
    assert list(parse_sweeps([text], load_settings()).values()) == [values]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("outgae", "did you mean outage"),
        ("--sweep leader.row=1,2", "did you mean leader.rows"),
        ("--sweep leader.rows", "key=value,value"),
        ("--sweep leader.rows=8,0", "outside 1 to"),
        ("--sweep leader.rows=8 --sweep leader.rows=9", "twice"),
        ("--sweep leader.mount_offset=0,0,1", "semicolons between vectors"),
        ("--sweep replay.skip=1,2", "only recorded flights"),
        ("--sweep flight.speed=5,9 --flights LOGS", "only simulated flights"),
        ("--sweep leader.rows=1,2,3,4,5,6,7,8,9,10,11 --seeds 1000", "11000 runs"),
        ("--sweep follower.rows=16,2 --set follower.dead_elements=r9c3", "dead_elements"),
        ("ablation --flights mission/base.csv absent.csv", "'absent.csv' does not exist"),
        ("ablation --flights mission/base.csv notes.txt", "notes.txt"),
        ("power --flights LOGS", "--flights needs --sweep"),
        ("power --set sim.duration=1", "1.5 s or more"),
        ("power --set leader.rf_chains=2", "RF chains"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(words, message, logs, capsys):
    Path("notes.txt").write_text("Windy, with two flat batteries.\n")
    assert study(*words.replace("LOGS", " ".join(logs)).split()) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


def test_the_manuals_commands_are_accepted(logs):
    for log, name in zip(logs, ("leader.csv", "follower.csv"), strict=True):
        Path(log).rename(name)
    manual = (Path(__file__).parents[2] / "docs/studies.md").read_text("utf-8")
    parser = argparse.ArgumentParser()
    command_line.add_arguments(parser)
    counts = []
    for line in filter(lambda line: line.startswith("cca-beam study"), manual.splitlines()):
        given = parser.parse_args(shlex.split(line)[2:])
        plan = Plan(given.config, parse_overrides(given.set), given.quick, given.seeds)
        studies = catalogue.choose(plan, given.names, given.sweep, given.flights)
        counts.append(len({job.key for job in catalogue.jobs_of(studies)}))
    assert counts[1:3] == [2 * 2 * 20, 3 * 2]
    assert counts[-2:] == [2 * 3 * 10, 2]


def test_a_setting_that_changes_nothing_is_pointed_out(caplog):
    words = ["--sweep", "predictor.training_period=5,9", "--sweep", "follower.rows=4,16"]
    assert study(*words, *SHORT) == 0
    assert [text for text in caplog.messages if "made no difference" in text] == [
        "predictor.training_period made no difference to any run"
    ]


def test_a_dead_control_link_leaves_claims_unmeasured():
    dead = ["--set=control.loss=1", "--set=sim.duration=1.5", "--config=paper", "--seeds=1"]
    assert study("prediction", *dead) == 0
    assert {(row["verdict"], row["evidence"]) for row in read("out/claims.csv")} == {
        ("not settled", "A nominal 99% held n/a of the time.")
    }


def test_a_finished_study_is_found_again_and_left_alone(capsys):
    assert study(*SWEEP, out=None) == 0
    (folder,) = Path("results").iterdir()
    (folder / "sweep.csv").write_text("with my notes")
    before = written(folder), written(folder / "cache")
    assert study(*SWEEP, out=None) == 0
    assert (written(folder), written(folder / "cache")) == before
    assert "left as they were" in capsys.readouterr().out


def test_another_studys_folder_is_replaced_only_when_asked(capsys):
    assert study("pattern") == 0
    Path("out/notes.txt").write_text("mine")
    before = written()
    assert study("pattern", "--set", "radio.power=1") == 2
    assert "radio.power was 0.06" in capsys.readouterr().err
    assert study(*SWEEP) == 2
    # A study that fails in its runs has not yet removed anything.
    assert study(*SWEEP, "--set", "control.key_file=absent", "--overwrite") == 2
    assert written() == before
    assert study(*SWEEP, "--overwrite") == 0
    assert set(written()) == {"notes.txt", "study.html", "study.json", "sweep.csv"}
    assert json.loads(Path("out/study.json").read_text())["settings"]["sim.duration"] == 0.3


def test_images_can_be_added_later_and_go_with_their_study():
    assert study("pattern") == 0
    assert study("pattern", "--images", "PDF, svg,png") == 0
    starts = {path.name: path.read_bytes()[:4] for path in Path("out/figures").iterdir()}
    assert starts == {"pattern.pdf": b"%PDF", "pattern.svg": b"<?xm", "pattern.png": b"\x89PNG"}
    assert b"/Type3" not in Path("out/figures/pattern.pdf").read_bytes(), "publishers refuse them"
    Path("out/figures/mine.pdf").write_text("mine")
    assert study(*SWEEP, "--overwrite") == 0
    assert list(written("out/figures")) == ["mine.pdf"]


def test_a_users_file_is_not_written_over(capsys):
    Path("sweep.csv").write_text("mine")
    assert study(*SWEEP, out=".") == 2
    assert "sweep.csv" in capsys.readouterr().err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_a_changed_log_is_another_study(logs):
    words = ["--sweep", "follower.rows=4", "--flights", *logs]
    assert study(*words) == 0
    first = read("out/sweep.csv")
    tracks.write(Path(logs[0]), tracks.hovering(np.arange(0, 0.6, 0.02), (-50, 0, 0)))
    assert study(*words) == 2
    assert study(*words, "--overwrite") == 0
    assert read("out/sweep.csv")[0]["sum_se_bps_hz"] != first[0]["sum_se_bps_hz"]


def test_ctrl_c_keeps_finished_runs_and_the_same_command_resumes():
    psutil = pytest.importorskip("psutil")
    words = ["--sweep", "follower.rows=2,4,6,8,10,12,14,16", *SHORT]
    command = [sys.executable, "-m", "cca_beam_tracking.cli", "study", *words, "--out", "out"]
    with subprocess.Popen(
        [*command, "--jobs", "2"], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        while len(written("out/cache", "*.json")) < 2 and process.poll() is None:
            time.sleep(0.01)
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        errors = process.stderr.read()
    assert process.returncode == 130
    assert "the same command resumes" in errors
    assert "Traceback" not in errors and "Warning" not in errors
    _, alive = psutil.wait_procs(children, timeout=2)
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)

    finished = written("out/cache", "*.json")
    damaged, _ = finished.popitem()
    Path("out/cache", damaged).write_text('{"result": {"sha')
    assert study(*words) == 0
    assert finished.items() < written("out/cache").items()
    assert study(*words, out="unbroken") == 0
    assert read("out/sweep.csv") == read("unbroken/sweep.csv")


def test_a_dask_cluster_gives_the_same_results(logs, capsys):
    distributed = pytest.importorskip("distributed")

    def become_another_version():
        import cca_beam_tracking.studies.jobs

        cca_beam_tracking.__version__ = "0.0.0"
        cca_beam_tracking.studies.jobs.code_version.cache_clear()

    words = ["pattern", "--sweep", "control.loss=0,0.3", "--flights", *logs, "--seeds", "2"]
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        remote = ["--scheduler", cluster.scheduler_address, "--out"]
        assert main(["study", *words, *remote, "remote"]) == 0
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(executed.values()) == len(written("remote/cache")) == 6

        assert main(["study", *SWEEP, "--set", "control.key_file=absent", *remote, "bad"]) == 2
        assert "absent" in capsys.readouterr().err

        client.run(become_another_version)
        assert main(["study", *words, *remote, "other"]) == 2
        assert "install the same on every host" in capsys.readouterr().err
    assert study(*words) == 0
    for name in ("sweep.csv", "pattern.csv", "claims.csv"):
        assert read(f"remote/{name}") == read(f"out/{name}")


def test_an_address_where_no_scheduler_answers(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(execution, "_CONNECT_TIMEOUT", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert main(["study", *SWEEP, "--scheduler", address]) == 2
    assert f"no Dask scheduler answers at '{address}'" in capsys.readouterr().err
    assert not Path("results").exists()
