"""The report in headless Chromium."""

import shutil

import numpy as np
import pytest
from scripted_runs import Orbits, WithGap, rows_of, scripted_run

from cca_beam_tracking.report.page import write_report
from cca_beam_tracking.settings import Settings

playwright = pytest.importorskip("playwright.sync_api")

NAMES = [
    "</title><script>window.hacked = 1</script>",
    "<img src=x onerror=f()>",
    '<a href="x">%{y}</a>&lt;',
]
UNDER_TOOLBARS = """() => {
  const boxes = (selector) => [...document.querySelectorAll(selector)].map(
    (each) => [each.textContent, each.getBoundingClientRect()]);
  const meet = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const toolbars = boxes(".modebar");
  return boxes(".legend, .annotation, .note, .controls, h3")
    .filter(([, box]) => toolbars.some(([, toolbar]) => meet(box, toolbar))).map(([text]) => text);
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not program:
        pytest.skip("no Chromium is on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=program, args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        )


@pytest.fixture
def visit(browser):
    """Opens a run's report, and fails the test on any error or request that the page makes."""
    page, faults = browser.new_page(offline=True), []
    page.set_default_timeout(120_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda entry: entry.type == "error" and faults.append(entry.text))
    page.on("request", lambda sent: sent.is_navigation_request() or faults.append(sent.url))

    def visit(folder, width=1280):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(write_report(folder).as_uri())
        page.wait_for_selector("body.drawn")
        return page

    yield visit
    page.close()
    assert not faults


def traces(page, plot):
    return page.evaluate("id => document.getElementById(id).data", plot)


def named(page, plot, name):
    return next(trace for trace in traces(page, plot) if trace.get("name", "").startswith(name))


def time_ranges(page):
    return page.evaluate("['fades', 'levels', 'pointing'].map(id => window[id].layout.xaxis.range)")


def test_the_controls_move_every_view_and_names_stay_text(visit, tmp_path):
    def drop_one(slot, commands):
        return [*commands[:2], None] if slot == 280 else commands

    scene = Orbits(2, range(500), NAMES)
    scripted_run(scene, Settings(), tmp_path, drop_one)
    rows = rows_of(tmp_path)
    page = visit(tmp_path)

    assert not page.evaluate(UNDER_TOOLBARS)
    assert NAMES[0] in page.inner_text("header")
    labels = [f"1 · {NAMES[1]}", f"2 · {NAMES[2]}"]
    assert page.locator("#space .legendtext").all_text_contents()[1:] == labels
    assert sorted(page.locator("#losses .ytick").all_text_contents()) == labels
    assert page.evaluate("[window.hacked, document.querySelector('img, svg text a')]") == [None] * 2

    page.fill("#slider", "40")
    assert page.inner_text("#clock") == "4.00 s"
    position = scene.truth([0, 4])[0]
    position = position[1] - position[0, 0]
    rays = named(page, "space", "rays")
    ends = np.array([rays[axis] for axis in "xyz"], dtype=float).T.reshape(4, 3, 3)[:, :2]
    # The beams are exactly aimed, so each runs from its own UAV to the other.
    np.testing.assert_allclose(ends, position[[[0, 1], [1, 0], [0, 2], [2, 0]]], atol=0.2)
    view = page.evaluate("space.layout.scene")
    scales = [view["aspectratio"][axis] / np.ptp(view[f"{axis}axis"]["range"]) for axis in "xyz"]
    assert scales == pytest.approx([scales[0]] * 3), "a metre is as long on every axis"
    block = named(page, "unrolled", "Follower 2")
    assert (block["x"][0], block["y"][0]) == (rows[801]["rx_column"] - 0.5, 55.5)

    page.select_option("select.link >> nth=1", index=0)
    expected = [row["snr_db"] for row in rows[::2]]
    np.testing.assert_allclose(named(page, "levels", "SNR")["y"], expected, atol=0.051)

    page.click("button[data-time] >> nth=0")
    assert page.inner_text("#clock") == "2.80 s"
    np.testing.assert_allclose(time_ranges(page), [[0.8, 4.8]] * 3)
    assert named(page, "levels", "SNR")["y"][280] == -100
    assert named(page, "levels", "No beam")["x"][:3] == [2.8, 2.8, 2.81]
    page.locator("#levels [data-title='Reset axes']").dispatch_event("click")
    page.wait_for_function("pointing.layout.xaxis.range[0] === 0")
    assert time_ranges(page) == [[0, 5]] * 3

    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("fades.data[0].z[1].length < 300")
    (strip,) = traces(page, "fades")
    assert strip["z"][1][int(2.805 / strip["dx"])] > 100, "a fade narrower than a pixel shows"

    page.fill("#slider", "47")
    page.click("#play")
    page.wait_for_function("play.textContent === 'Play'")
    assert page.inner_text("#clock") == "4.90 s"


def test_a_crowd_with_a_gap_fits_a_phone(visit, tmp_path):
    scripted_run(WithGap(range(6, 15), 32, ["a" * 200] * 33), Settings(), tmp_path)
    page = visit(tmp_path, width=380)
    assert "9 of 20 slots are not scored" in page.inner_text(".banner >> nth=0")
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    assert not page.evaluate(UNDER_TOOLBARS)
    assert named(page, "levels", "SNR")["y"][6:15] == [None] * 9
    assert len(named(page, "space", "uavs")["x"]) == 33 * 5
    page.fill("#slider", "1")
    assert len(named(page, "space", "uavs")["x"]) == 32 * 5


def test_one_slot_with_no_beam_makes_a_page(visit, tmp_path):
    scripted_run(Orbits(1, range(1)), Settings(), tmp_path, lambda *_: [None, None])
    page = visit(tmp_path)
    assert page.inner_text(".headline") == "No link carried any data."
    assert page.inner_text("#clock") == "0.00 s"
