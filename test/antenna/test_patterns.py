"""Patterns files, and the gains that are read from them."""

import math

import element_sums
import numpy as np
import pytest
from fan_radio import AIMS, gain_dbi, place, write_fan
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import cca_beam_tracking as cca
from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.patterns import build_antenna, unit_vectors
from cca_beam_tracking.antenna.power import peak_gain
from cca_beam_tracking.antenna.table import beam_table
from cca_beam_tracking.cli.main import main

HEADER = "beam,azimuth_deg,gain_dbi\n"


def radio(path, **more):
    settings = element_sums.configured(leader__beam_patterns=str(path), **more)
    return build_antenna(settings, "leader")


def written(folder, text):
    (folder / "p.csv").write_text(text)
    return radio(folder / "p.csv")


@pytest.fixture(scope="module")
def fan(tmp_path_factory):
    return write_fan(tmp_path_factory.mktemp("fan") / "fan.csv")


@given(st.floats(-59.9, 59.9), st.floats(60.1, 119.9), st.tuples(*[st.floats(-3, 3)] * 3))
def test_a_turned_panel_has_the_gains_of_the_closed_form(fan, azimuth, polar, turn):
    patterns = radio(fan, leader__panels="0,0,0; " + ",".join(f"{angle:.17f}" for angle in turn))
    toward = Rotation.from_euler("xyz", turn).apply(place(azimuth, polar))
    gains = 10 * np.log10(patterns.gains(toward[None])[0, len(AIMS) :])
    assert gains == pytest.approx([gain_dbi(beam, azimuth, polar) for beam in AIMS], abs=0.6)


@pytest.mark.parametrize("direction", [(60.5, 90), (-61, 90), (180, 90), (0, 59), (0, 121), (0, 0)])
def test_a_direction_that_was_not_measured_has_no_gain(fan, direction):
    assert not radio(fan).gains(place(*direction)[None]).any()


def test_a_cut_holds_near_its_plane_and_not_across_a_stretch_that_was_left_out(tmp_path):
    azimuths = [*range(0, 31, 10), *range(100, 131, 10), 340, 350]
    cut = written(tmp_path, HEADER + "".join(f"7,{azimuth},10\n" for azimuth in azimuths))
    directions = [(-5, 90), (115, 65), (60, 90), (15, 50), (200, 90)]
    gains = cut.gains(np.array([place(*direction) for direction in directions]))
    assert gains[:, 0] == pytest.approx([10, 10, 0, 0, 0])


def test_a_spreadsheets_file_gives_the_same_gains(fan, tmp_path):
    rows = np.loadtxt(fan, delimiter=",", skiprows=1)[::-1].tolist()
    lines = [f"{gain};{beam};{90 - polar};{azimuth}" for beam, azimuth, polar, gain in rows]
    text = "\r\n".join(["Chamber", "Gain_dBi;Beam;Elevation deg;Azimuth_deg", *lines, ";;;"])
    (tmp_path / "saved.csv").write_text(text.replace(".", ","), "utf-16")
    toward = np.random.default_rng(0).standard_normal((200, 3))
    np.testing.assert_array_equal(
        radio(tmp_path / "saved.csv").gains(toward), radio(fan).gains(toward)
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("beam,gain_dbi\n0,3\n", "no line names"),
        (HEADER, "no gains"),
        (HEADER + "0,-1.5,3\n0,1.5,3\n", "radians"),
        (HEADER + "0,0,300\n", "line 2.*linear"),
        (HEADER + "0.5,0,3\n", "whole number"),
        (HEADER + "0,20,3\n0,20,4\n", "line 3.*another gain"),
        (HEADER + "0,20,3\n0,,4\n", "missing"),
        ("beam,azimuth_deg,tilt,gain_dbi\n0,20,0,3\n", "polar_deg or elevation_deg"),
        ("beam,azimuth_deg,polar_deg,gain_dbi\n0,20,-30,3\n", "out of range"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(cca.InputError, match=f"leader.beam_patterns.*{cause}"):
        written(tmp_path, text)


@pytest.mark.parametrize(
    ("panels", "cause"), [("0,0", "three"), ("0,0,90", "radians"), ("0,0,1", "needs")]
)
def test_bad_panels_are_refused(panels, cause):
    with pytest.raises(cca.InputError, match=cause):
        radio("", leader__panels=panels)


@pytest.mark.parametrize("name", ["talon", "deepsense"])
def test_a_measured_file_gives_back_its_own_points(radios, name):
    rows = np.genfromtxt(radios / name / "patterns.csv", delimiter=",", names=True)[5::23]
    patterns = radio(radios / name / "patterns.csv")
    polar = rows["polar_deg"] if "polar_deg" in rows.dtype.names else 90.0
    gains = patterns.gains(unit_vectors(np.radians(rows["azimuth_deg"]), np.radians(polar)))
    own = gains[np.arange(len(rows)), np.searchsorted(patterns.numbers, rows["beam"])]
    assert 10 * np.log10(own) == pytest.approx(rows["gain_dbi"], abs=0.01)


def test_a_table_for_a_field_of_view_is_stronger_there_and_is_written_as_patterns(tmp_path):
    words = f"codebook --beams 12 --field-of-view 90x40 --patterns --out {tmp_path / 'p.csv'}"
    assert main(words.split()) == 0
    whole = element_sums.configured(codebook__table_size=12)
    narrow = whole.updated({"codebook.azimuth_span": 1.5708, "codebook.polar_span": 0.6981})
    array = build_array(whole, "follower")
    azimuth, polar = np.radians(np.random.default_rng(0).uniform((-45, 70), (45, 110), (200, 2))).T
    exact, wide = (
        array.gain(beam_table(array, each), *np.tile([[azimuth], [polar]], (1, 12, 1)))
        for each in (narrow, whole)
    )
    assert np.log10(exact.max(axis=0) / wide.max(axis=0)).mean() > 0.6
    read = radio(tmp_path / "p.csv").gains(unit_vectors(azimuth, polar))
    assert abs(read.T - exact).max() < 0.12 * exact.max()


@pytest.mark.parametrize("changes", [{}, {"array.element": "tr38901"}, {"array.shape": "planar"}])
def test_the_peak_gain_is_that_of_the_strongest_beam(changes):
    settings = cca.load_settings(overrides=changes | {"array.columns": 12, "follower.rows": 3})
    array = build_array(settings, "follower")
    beams = np.array(
        [
            cca.Beam(0, 3, array.layout.first_column(aim, columns), columns, aim, math.pi / 2)
            for aim in np.radians(np.arange(0, 30, 0.5))
            for columns in range(1, 13)
        ]
    )
    strongest = array.gain(beams, beams[:, 4], beams[:, 5]).max()
    assert peak_gain(settings, "follower") == pytest.approx(strongest, rel=1e-3)
