"""A study's page, in headless Chromium."""

import csv
import shutil

import numpy as np
import pytest
import tracks

from cca_beam_tracking.cli.main import main
from cca_beam_tracking.studies import catalogue, claims

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="no Chromium is on the PATH")


@pytest.fixture(scope="module")
def show():
    """Runs a study and opens its page, offline. Any error in the page fails the tests."""
    faults = []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM).new_page(offline=True)
        page.on("pageerror", faults.append)
        page.on("console", lambda entry: entry.type == "error" and faults.append(entry.text))

        def show(out, *words):
            assert main(["study", *map(str, words), "--jobs", "1", "--out", str(out)]) == 0
            page.goto((out / "study.html").as_uri(), timeout=300_000)
            page.wait_for_selector("body.drawn", timeout=300_000)
            return page

        yield show
    assert not faults


def read(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def plotted(page, plots):
    """Return the traces of each plot that a selector finds."""
    return page.eval_on_selector_all(plots, "plots => plots.map(plot => plot.data)")


def test_the_nine_figures_show_both_methods_as_their_csv_files_do(show, tmp_path):
    small = ["--set=sim.duration=1.5", "--set=leader.rows=16", "--set=follower.rows=4"]
    page = show(tmp_path, "--quick", "--seeds", "1", "--images", "svg", *small)
    drawn = {path.stem: path.read_text("utf-8") for path in (tmp_path / "figures").iterdir()}
    assert set(drawn) == set(catalogue.FIGURES)
    assert all(">(a) paper<" in svg and ">(b) default<" in svg for svg in drawn.values())
    assert page.locator(".tiles strong").first.inner_text() == "Not enough data"
    for name in catalogue.FIGURES:
        assert page.locator(f"#{name} h3").all_inner_texts() == ["paper", "default"]
        assert page.locator(f"#{name} .figure").count() == 2
        assert page.locator(f"#{name} .figure path.js-line").count() >= 4
        assert {row["method"] for row in read(tmp_path / f"{name}.csv")} == {"paper", "default"}
    for link in page.locator("main a:not(.figure a)").all():
        target = link.get_attribute("href")
        assert page.locator(target).count() if target[0] == "#" else (tmp_path / target).is_file()

    rows = read(tmp_path / "beamwidth.csv")
    for method, traces in zip(
        ("paper", "default"), plotted(page, "#beamwidth .figure"), strict=True
    ):
        (line,) = (trace for trace in traces if trace["name"] == "narrowest" and trace["y"])
        own = [row for row in rows if (row["method"], row["beamwidth"]) == (method, "narrowest")]
        assert line["y"] == pytest.approx([float(row["sum_se_bps_hz"]) for row in own])

    verdicts = read(tmp_path / "claims.csv")
    assert len(verdicts) == 2 * len(claims.CLAIMS)
    assert page.locator("td strong").all_inner_texts() == [row["verdict"] for row in verdicts]
    assert all(row["explanation"] in page.inner_text("main") for row in verdicts)


def test_a_sweeps_bands_are_its_intervals_and_names_stay_text(show, tmp_path):
    names = ["=1+1<img src=x onerror=f()>", "<b>bold"]
    words = ["--sweep", "array.shape=cylinder,planar", "--sweep", "control.jitter=0.1,0.01"]
    times = np.arange(0, 0.3, 0.02)
    for name in names:
        (tmp_path / name).mkdir()
        words += [
            "--flights",
            tracks.write(tmp_path / name / "a.csv", tracks.hovering(times)),
            tracks.write(tmp_path / name / "b.csv", tracks.circling(times)),
        ]
    page = show(tmp_path / "out", *words, "--seeds", "2", "--images", "none")
    assert page.locator("h3").all_inner_texts() == names
    assert page.locator("img").count() == 0
    assert f"array.shape = cylinder, {names[1]}" in page.locator(".legendtext").all_text_contents()

    jittery, steady, *_ = read(tmp_path / "out/sweep.csv")
    assert steady["flights"] == f"'{names[0]}"
    band = plotted(page, ".figure")[2][0]
    ends = [steady["share_low"], jittery["share_low"], jittery["share_high"], steady["share_high"]]
    assert band["x"] == [0.01, 0.1, 0.1, 0.01]
    assert band["y"] == pytest.approx([float(end) for end in ends])
