"""Element patterns, measured tables as people save them, and dead elements."""

import numpy as np
import pytest
from element_sums import configured

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Beam
from cca_beam_tracking.antenna.elements import tr38901
from cca_beam_tracking.common.errors import InputError

HEADER = "azimuth_deg,polar_deg,gain_dbi\n"


def measured(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "element.csv"
    path.write_text(text, encoding=encoding)
    return build_array(configured(array__element="table", array__element_table=str(path)), "leader")


def decibels(element, azimuths, polars):
    return 20 * np.log10(element(np.radians(azimuths), np.radians(polars)))


def test_the_3gpp_element_has_the_standards_figures():
    gains = decibels(tr38901, [0, 32.5, 0, 65, 180], [90, 90, 57.5, 155, 90])
    assert gains == pytest.approx([8, 5, 5, -16, -22])


def test_a_table_of_the_3gpp_element_gives_its_array_gain(tmp_path):
    lines = [
        f"{azimuth},{polar},{decibels(tr38901, azimuth, polar)}\n"
        for polar in range(0, 181, 5)
        for azimuth in range(-180, 181, 5)
    ]
    arrays = (
        measured(tmp_path, HEADER + "".join(lines)),
        build_array(configured(array__element="tr38901"), "leader"),
    )
    beams = [Beam(0, 112, 54, 21, 3.1, polar, 112, 21, 0, 0) for polar in (0.7, 1.5, 2.2)]
    from_table, exact = (a.gain(beams, np.array(3.1), np.array([0.7, 1.5, 2.2])) for a in arrays)
    assert from_table == pytest.approx(exact, rel=0.01)


LOPSIDED = [
    (-90, 60, -8.5),
    (0, 60, 4.25),
    (90, 60, -2.5),
    (-90, 90, -6.5),
    (0, 90, 6.25),
    (90, 90, 0.5),
]


@pytest.mark.parametrize(
    ("header", "line", "encoding"),
    [
        (HEADER, lambda a, p, g: f"{a},{p},{g}", "utf-8"),
        (HEADER, lambda a, p, g: f"{a % 360},{p},{g}", "utf-8-sig"),
        ("gain_dbi\televation_deg\tazimuth_deg\n", lambda a, p, g: f"{g}\t{90 - p}\t{a}", "utf-16"),
        (
            "Patch at 60 GHz, 25 °C\n\nAzimuth_deg;Polar_deg;Gain_dBi\n",
            lambda a, p, g: f"{a};{p};{g}".replace(".", ","),
            "cp1252",
        ),
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, header, line, encoding):
    element = measured(
        tmp_path, header + "\n".join(line(*row) for row in LOPSIDED), encoding
    ).element
    azimuths, polars, gains = np.array(LOPSIDED).T
    assert decibels(element, azimuths, polars) == pytest.approx(gains)
    assert decibels(element, [0, 0], [0, 180]) == pytest.approx([4.25, 6.25])
    halfway = (10 ** (6.25 / 20) + 10 ** (-6.5 / 20)) / 2
    assert element(np.radians(-45), np.radians(90)) == pytest.approx(halfway)


def test_a_single_cut_holds_at_every_polar_angle_and_a_null_is_finite(tmp_path):
    element = measured(tmp_path, HEADER + "0,90,3\n180,90,-inf\n").element
    assert decibels(element, [0, 0, 180, -180], [10, 170, 90, 0]) == pytest.approx(
        [3, 3, -100, -100]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no line names the columns"),
        (HEADER, "no rows"),
        ("azimuth_deg,gain_dbi\n0,1\n", "polar_deg"),
        (HEADER + "0,90,1\n90,90,\n", "line 3: a value is missing"),
        (HEADER + "0,90,1\n90,90,high\n", "line 3.*not a number"),
        (HEADER + "0,90,1\n90,-30,1\n", "line 3: -30 is out of range"),
        (HEADER + "0,90,1\n720,90,1\n", "line 3: azimuth_deg 720"),
        (HEADER + "0,90,inf\n", "line 2: inf dBi"),
        (HEADER + "0,90,1\n0,90,2\n", "line 3.*another gain"),
        (HEADER + "0,90,1\n90,90,1\n0,60,1\n", "no gain for azimuth 90 at polar angle 60"),
        (HEADER + "-3.14,1.57,1\n3.14,1.57,1\n", "radians"),
    ],
)
def test_a_bad_table_is_refused_with_its_name_and_fault(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"array\.element_table: .*element\.csv: .*{cause}"):
        measured(tmp_path, text)


def test_a_missing_table_is_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=r"No such file|directory"):
            build_array(
                configured(array__element="table", array__element_table=str(path)), "leader"
            )


def test_dead_elements_are_named_by_block_or_by_share():
    array = build_array(configured(follower__dead_elements="R3c10, r0-1c12; c40 r15"), "follower")
    expected = np.ones((16, 64), dtype=bool)
    expected[3, 10] = expected[:2, 12] = expected[:, 40] = expected[15] = False
    assert (array.live == expected).all()
    assert array.live_count(1, 15, 38, 40) == expected[1:, np.arange(38, 78) % 64].sum()
    assert (
        ~build_array(configured(follower__dead_elements="12,5 %"), "follower").live
    ).sum() == 128


@pytest.mark.parametrize(
    ("text", "cause"),
    [("r16", "rows are 0 to 15"), ("3,10", "not like"), ("100%", "no element"), ("r1 5%", "alone")],
)
def test_bad_dead_elements_are_refused(text, cause):
    with pytest.raises(InputError, match=rf"follower\.dead_elements: .*{cause}"):
        build_array(configured(follower__dead_elements=text), "follower")
