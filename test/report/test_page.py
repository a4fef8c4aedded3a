"""What the report says, from runs whose faults are planted."""

import html
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from scripted_runs import Orbits, WithGap, scripted_run

from cca_beam_tracking.beams.command import LinkCommand, TrackingState
from cca_beam_tracking.cli.main import main
from cca_beam_tracking.evaluation import tables
from cca_beam_tracking.evaluation.results import describe
from cca_beam_tracking.evaluation.tables import (
    LINK_COLUMNS,
    POSE_COLUMNS,
    TableWriter,
    read_links,
)
from cca_beam_tracking.report import digest as digest_module
from cca_beam_tracking.report.digest import read_digest
from cca_beam_tracking.report.page import write_report
from cca_beam_tracking.settings import Settings

STORED = Path(__file__).with_name("format_1")


def words(page):
    body = page.read_text().partition("<header>")[2].partition("<footer>")[0]
    text = re.sub(r"<(script|noscript).*?</\1>|</?strong>", "", body, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def data(page, name):
    return json.loads(re.search(f'id="{name}">(.*?)</script>', page.read_text())[1])


def with_link(command, link):
    return command._replace(links=(link,))


def plant_faults(slot, commands):
    link = commands[1].links[0]
    if slot < 3 or 200 <= slot < 230:
        state = TrackingState.ACQUIRING if slot < 3 else TrackingState.LOST
        commands[1] = with_link(commands[1], LinkCommand(0, 0, state))
    if slot == 37:
        beam, bearing = (part._replace(polar=part.polar + 0.1) for part in link[3:])
        commands[1] = with_link(commands[1], link._replace(beam=beam, bearing=bearing))
    if slot == 140:
        commands[0] = None
    return commands


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faulty")
    scripted_run(Orbits(1, range(300)), Settings(), folder, plant_faults)
    return folder


def test_the_verdict_comes_first_and_accounts_for_the_outage(faulty):
    summary = json.loads((faulty / "summary.json").read_text())
    assert words(write_report(faulty)).startswith(
        f"Beam tracking report Leader uav0 with 1 follower · 3 s "
        "A link was down: SNR under 10 dB in 11.33% of slots. Tracking reached "
        f"{summary['share']:.2%} of the physical limit, with 0.34 s of outage. "
        "A link was left with no beam for 0.31 s."
    )


@pytest.mark.parametrize("bins", [2000, 25])
def test_each_planted_fault_is_a_moment_with_its_cause(faulty, monkeypatch, bins):
    monkeypatch.setattr(digest_module, "_BINS", (bins, bins))
    monkeypatch.setattr(digest_module, "_FRAMES", (3, 9000))
    monkeypatch.setattr(tables, "_CHUNK_ROWS", 37)
    digest = read_digest(faulty)
    found = {moment.row["time_s"]: moment[1:] for moment in digest.moments}
    assert found.pop(0.37) == (
        1,
        "Pointing",
        "leader 0.00° off, follower 5.73° off (outside its bound)",
    )
    if bins == 2000:
        assert found == {
            1.4: (1, "No beam", "the leader's command missed its deadline"),
            2.0: (30, "No beam", "the follower had lost the link"),
        }
    assert sum(faded for faded, *_ in found.values()) == 31
    assert 0.4 in digest.frame_links["time_s"], "the slider stops next to each moment"


def test_each_trough_of_one_long_fade_is_a_moment(tmp_path):
    troughs = {60: 0.11, 170: 0.115, 260: 0.112}

    def aim_off(slot, commands):
        link = commands[1].links[0]
        off = troughs.get(slot, 0.1)
        beam, bearing = (part._replace(polar=part.polar + off) for part in link[3:])
        return [commands[0], with_link(commands[1], link._replace(beam=beam, bearing=bearing))]

    scripted_run(Orbits(1, range(300)), Settings(), tmp_path, aim_off)
    found = {moment.row["time_s"]: moment.faded_slots for moment in read_digest(tmp_path).moments}
    (length,) = {found[slot / 100] for slot in troughs}
    assert length > 200, "all three lie in one fade"


@pytest.mark.parametrize(("power", "is_down"), [(0.06, False), (1e-7, True)])
def test_a_high_share_is_no_praise_while_the_link_is_down(tmp_path, power, is_down):
    scripted_run(Orbits(1, range(10)), Settings().updated({"radio.power": power}), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["share"] > 0.97 and summary["outage"] == is_down
    assert ("LINK DOWN" in describe(summary).splitlines()[1]) == is_down
    page = write_report(tmp_path)
    opening = "0.1 s A link was down: SNR under 10 dB in 100% of slots. Perfect aim would not"
    assert (opening in words(page)) == is_down
    assert ('class="good"' in page.read_text()) != is_down


def test_thinning_keeps_each_bins_extremes(faulty, monkeypatch):
    monkeypatch.setattr(digest_module, "_BINS", (25, 25))
    monkeypatch.setattr(tables, "_CHUNK_ROWS", 37)
    envelopes = read_digest(faulty).envelopes
    snr = np.genfromtxt(faulty / "links.csv", delimiter=",", names=True)["snr_db"].reshape(25, 12)
    assert envelopes.low["snr_db"][:, 0].tolist() == snr.min(axis=1).tolist()
    assert envelopes.high["snr_db"][:, 0].tolist() == snr.max(axis=1).tolist()


@pytest.mark.parametrize(
    ("silent", "power", "expected"),
    [
        (range(0), 0.06, "limit, with no outage."),
        (range(4), 0.06, "with no outage after the first 0.04 s."),
        (range(10), 0.06, "with 0.10 s of outage. 1 of the links never had a beam."),
        (range(0), 1e-7, "with 0.10 s of outage (0.10 s of it even at the limit)."),
    ],
)
def test_the_headline_tells_the_kinds_of_outage_apart(tmp_path, silent, power, expected):
    def wait(slot, commands):
        return [*commands[:2], commands[2]._replace(links=())] if slot in silent else commands

    scripted_run(Orbits(2, range(10)), Settings().updated({"radio.power": power}), tmp_path, wait)
    assert expected in words(write_report(tmp_path))


def test_a_link_lost_only_where_truth_is_unknown_is_not_held_against_the_run(tmp_path):
    def lose(slot, commands):
        return [None] * 3 if slot == 6 else commands

    scripted_run(WithGap(range(5, 9)), Settings(), tmp_path, lose)
    text = words(write_report(tmp_path))
    assert "4 of 20 slots are not scored" in text
    assert "with no outage." in text
    assert "left with no beam" not in text


def test_the_losses_shown_add_up_to_the_gap_from_ideal_to_sinr(tmp_path):
    rng = np.random.default_rng(0)
    scripted_run(Orbits(3, range(20)), Settings(), tmp_path, error=lambda: rng.normal(0, 0.01))
    shown = re.findall(r"([A-Z][a-z]+) (-?[\d.]+) dB [A-Z]", words(write_report(tmp_path)))
    losses = {cause: float(loss) for cause, loss in shown}
    rows = np.genfromtxt(tmp_path / "links.csv", delimiter=",", names=True)
    gap = np.mean(rows["ideal_snr_db"] - rows["sinr_db"])
    assert losses.pop("Total") == pytest.approx(gap, abs=0.006)
    assert len(losses) == 5
    assert sum(losses.values()) == pytest.approx(gap, abs=0.026)


def test_an_hour_of_noise_stays_under_10_mb_and_shows_a_fade_of_one_slot(tmp_path):
    """Ten followers fill every budget of points at once, and noise makes each number long."""
    seed, hour = tmp_path / "seed", tmp_path / "hour"
    scripted_run(Orbits(10, range(1)), Settings().updated({"timing.slot": 0.1}), seed)
    hour.mkdir()
    shutil.copy(seed / "run.json", hour)
    rng, period, slots = np.random.default_rng(0), 19, 36_000
    links = {name: np.tile(row, (period, 1)) for name, row in next(read_links(seed)).items()}
    for name, column in links.items():
        if name.endswith("_rad"):
            column[:] = rng.normal(0, 0.004, column.shape) if "error" in name else column + 0.0123
        if name.endswith("snr_db") or name == "sinr_db":
            column += rng.normal(0, 0.3, column.shape)
    poses = {name: rng.uniform(-0.5, 0.5, (period, 11)) for name in POSE_COLUMNS}
    poses |= {axis: 1e4 * poses[axis] for axis in "xyz"} | {"uav": np.tile(range(11), (period, 1))}
    poses["time_s"] = np.zeros((period, 11))
    for name, columns, table in (("links", LINK_COLUMNS, links), ("poses", POSE_COLUMNS, poses)):
        writer = TableWriter(tmp_path / name, columns)
        writer.append(table)
        writer.close(writer.size)
        header, *lines = (tmp_path / name).read_text().splitlines(keepends=True)
        tails = np.reshape([line.partition(",")[2] for line in lines], (period, -1)).tolist()
        with (hour / f"{name}.csv").open("w") as file:
            file.write(header)
            for slot in range(slots):
                rows = [f"{slot / 10},{tail}" for tail in tails[slot % period]]
                if (name, slot) == ("links", 23_456):
                    fields = rows[6].split(",")
                    rows[6] = ",".join([*fields[:3], "-33.3", "-44.4", *fields[5:]])
                file.writelines(rows)
    page = write_report(hour, tmp_path / "page.html")
    shutil.rmtree(hour)
    assert page.stat().st_size < 9_500_000
    timeline = data(page, "timeline-data")
    lows = timeline["links"][6]["series"]["snr"][0]
    assert lows[int(2345.6 / timeline["step"])] == min(lows) == -33.3
    assert "2345.60 s 7 · uav7 -44.4 dB" in words(page)


def test_the_stored_run_in_format_1_still_opens(tmp_path, capsys):
    """Never rewrite that folder: it stands for the results that users keep."""
    assert main(["report", str(STORED), "--out", str(tmp_path / "page.html")]) == 0
    assert capsys.readouterr().out == f"Report: {tmp_path / 'page.html'}\n"
    saved, read = json.loads((STORED / "summary.json").read_text()), read_digest(STORED).summary
    for key in ("slots", "sum_se_bps_hz", "limit_sum_se_bps_hz", "deep_fades", "bound_coverage"):
        assert read[key] == pytest.approx(saved[key], rel=1e-6)
    assert f"Tracking reached {saved['share']:.2%}" in words(tmp_path / "page.html")


def test_a_new_run_keeps_every_key_and_column_of_format_1(faulty):
    for name in ("links.csv", "poses.csv"):
        old, new = ((run / name).read_text().split()[0].split(",") for run in (STORED, faulty))
        assert new[: len(old)] == old
    for name in ("run.json", "summary.json"):
        old, new = (json.loads((run / name).read_text()) for run in (STORED, faulty))
        assert set(old) <= set(new)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("run.json", None, "has no run.json"),
        ("links.csv", None, "has no links.csv"),
        ("poses.csv", None, "has no poses.csv"),
        ("run.json", lambda text: text[:200], "not valid JSON"),
        ("run.json", lambda text: text.replace('"timing.slot"', '"x"'), "setting timing.slot"),
        ("run.json", lambda text: text.replace('"leader"', "7"), "does not name a leader"),
        ("links.csv", lambda text: text[:900], "no whole slot"),
        ("links.csv", lambda text: text.replace(",", ";"), "has no column time_s"),
        ("links.csv", lambda text: text.replace("\n0.05,", "\n,"), "damaged in lines 2 to"),
        ("poses.csv", lambda text: text.split()[0] + "\n", "holds no poses"),
        ("poses.csv", lambda text: text.replace("\n0.1,", "\n0.15,"), "are not those of"),
    ],
)
def test_a_damaged_folder_is_refused_with_its_cause(tmp_path, capsys, name, damage, message):
    file = shutil.copytree(STORED, tmp_path / "run") / name
    if damage:
        file.write_text(damage(file.read_text()))
    else:
        file.unlink()
    assert main(["report", str(file.parent)]) == 2
    assert message in capsys.readouterr().err


def test_a_damaged_summary_is_done_without(tmp_path, caplog):
    folder = shutil.copytree(STORED, tmp_path / "run")
    (folder / "summary.json").write_text("{")
    assert "Tracking reached" in words(write_report(folder))
    assert "made without it" in caplog.text


def test_out_never_replaces_a_file(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert main(["report", str(STORED), "--out", str(tmp_path / "notes")]) == 2
    assert "exists already" in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "mine"
