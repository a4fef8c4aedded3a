from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from tracks import HEADER, as_text, circling, hovering, read, rows_of, write

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.tables import open_table
from cca_beam_tracking.logs import formats
from cca_beam_tracking.logs.track_writer import write_track
from cca_beam_tracking.logs.tracks.rows import to_samples
from cca_beam_tracking.motion.origin import Origin

STORED = Path(__file__).parent / "stored" / "track_0_1.csv"
ROWS = circling(np.arange(20) / 8, (1200, 0, 0)).round(6)
CLEAN = as_text(ROWS)
UNIX = circling(1403636580 + np.arange(20) / 8)
EUROC_HEADER = (
    "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], "
    "q_RS_z [], v_RS_R_x [m s^-1], v_RS_R_y [m s^-1], v_RS_R_z [m s^-1], b_w_RS_S_x [rad s^-1]\n"
)
EUROC_ROWS = "".join(
    f"{int(t * 8) * 125_000_000},{x},{y},{z},{w},{i},{j},{k},1,2,3,0.01\n"
    for t, x, y, z, i, j, k, w in UNIX.tolist()
)


def airdata(rows, height="feet"):
    header = (
        f"time(millisecond),datetime(utc),latitude,longitude,altitude_above_seaLevel({height}),"
        " compass_heading(degrees), pitch(degrees), roll(degrees),message\n"
    )
    return header + "".join(
        f'{ms},2024-03-05 10:00:{(ms + 300) // 1000:02d},{",".join(map(str, values))},"a, b"\n'
        for ms, *values in rows
    )


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "flight.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def test_the_stored_track_format_is_read_and_written_as_ever(tmp_path):
    flight, _ = read(STORED)
    first, second, third = to_samples(flight.track.samples.read(0, 3))
    assert flight.utc
    assert flight.origin == Origin(47.5, 8.25, 410.0, sea_level=True)
    assert {name: np.ravel(value).tolist() for name, value in vars(first).items()} == {
        "time": [1.7e9],
        "position": [1, 2, 3],
        "attitude": [0, 0, 0.6, 0.8],
        "velocity": [4, 5, 6],
        "angular_velocity": [0.1, 0.2, 0.3],
        "acceleration": [0.4, 0.5, 0.6],
        "position_variance": [0.01, 0.02, 0.03],
        "attitude_variance": [0.001, 0.002, 0.003],
        "position_reset": [False],
        "attitude_reset": [False],
        "frame": [0],
    }
    assert (second.position, second.attitude_reset, second.position_reset) == (None, True, False)
    assert (third.attitude, third.attitude_reset, third.position_reset) == (None, False, True)
    write_track(flight, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == STORED.read_text()


AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": ("Flug über Zürich\n" + CLEAN).encode("cp1252"),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "Mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": '"'
    + CLEAN.replace(",", '","').replace("\n", '"\n"').replace(".", ",")[:-1],
    "thousands": CLEAN.replace(",", ";").replace(";123", ";1,23"),
    "blanks": CLEAN.replace(",", "   "),
    "case and spaces": CLEAN.upper().replace(",", " , "),
    "title and blank rows": "Track of x, y, z, in m\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "header repeated": CLEAN.replace("\n1.0,", f"\n{HEADER}\n1.0,"),
    "minus signs": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "columns reordered": as_text(ROWS[:, [7, 4, 5, 6, 1, 2, 3, 0]], "qw,qx,qy,qz,x,y,z,time"),
    "units": as_text(ROWS * [1e3, 1, 100, 1, 1, 1, 1, 1], "t [ms],x (m),y[cm],z,qx,qy,qz,qw"),
    "row of units": as_text(ROWS * [1e6, 1, 1, 1, 1, 1, 1, 1], f"{HEADER}\nµs,m,m,m,-,-,-,-"),
    "no last line break": CLEAN.rstrip(),
    "TUM": "# ground truth\n# timestamp tx ty tz qx qy qz qw\n" + as_text(ROWS, "", " "),
    "TUM bare, with more columns": as_text(np.hstack((ROWS, ROWS)), "", "\t"),
    "TUM with an index first": as_text(
        np.c_[np.arange(20), ROWS], "# columns: id, timestamp, tx, ty, tz, qx, qy, qz, qw", " "
    ),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_table_as_people_save_it_gives_the_clean_result(saved, form):
    flight, warnings = read(saved(AS_SAVED[form]))
    np.testing.assert_allclose(rows_of(flight), ROWS, atol=2e-6)
    assert not warnings


def test_a_first_row_of_typographic_minus_signs_is_no_row_of_units(saved):
    table = open_table(saved("a;b\n-90;-2,5\n0;-1,250\n".replace("-", "\N{MINUS SIGN}")), "ab")
    rows = [[table.number(cells, column) for column in (0, 1)] for cells in table.rows()]
    assert rows == [[-90, -2.5], [0, -1.25]]


def test_nan_holds_the_place_of_a_missing_value_between_blanks(saved):
    rows = ROWS.copy()
    rows[5, 1:4] = np.nan
    text = "".join(" ".join(map(str, row)) + "\n" for row in rows.tolist())
    np.testing.assert_allclose(rows_of(read(saved(text))[0]), rows, atol=2e-6)


@pytest.mark.parametrize(
    "written",
    ["2023-11-14T22:13:2{}.25Z", "2023-11-14 22:13:2{}.250", "2023-11-15T00:13:2{}.25+02:00"],
)
def test_iso_times_are_unix_time(saved, written):
    rows = "".join(f"{written.format(second)},1,2,3,0,0,0,1\n" for second in range(3))
    flight, _ = read(saved(f"{HEADER}\n{rows}"))
    assert flight.utc
    assert flight.track.span == (1_700_000_000.25, 1_700_000_002.25)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no samples"),
        ("Dear diary\n", "none of ROS 2 bag"),
        (b"PK\3\4\0\0", "workbook"),
        (as_text(ROWS, ""), "order is ambiguous"),
        (as_text(ROWS[::-1]), "runs backwards"),
        (as_text(ROWS[:1]), "two different times"),
        (as_text(ROWS * [1, 1, 1, 1, 0, 0, 0, 0]), "20 quaternions that are not of unit length"),
        (as_text(ROWS * [1e6, 1, 1, 1, 1, 1, 1, 1]), r"as in t\[us\]"),
        (as_text(hovering(np.arange(0, 1e5, 3e3))), "at most 24 hours"),
        (CLEAN.replace(",qw", ",w"), "no column qw"),
        (CLEAN.replace(",qw", ",qw,x"), "two columns are named x"),
        (CLEAN.replace(",x,", ",x[furlong],"), "column x: the unit 'furlong'"),
        (CLEAN.replace("\n0.25,", "\n#REF!,"), "line 4, column t: '#REF!' is not a number"),
        (CLEAN.replace("\n0.25,", "\n01/02/2024 10:00:00,"), "ambiguous in day and month"),
        (CLEAN.replace(".", ","), "line 2 has 16 values under 8 names; decimal commas"),
        ("t;x;y;z;qx;qy;qz;qw\n0;1,250;0;0;0;0;0;1\n", "ambiguous: write 1250 or 1.250"),
        ("t x y z qx qy qz qw\n0    0 0 0 1\n", "line 2 has 5 of 8 values; with blanks"),
        (CLEAN + "1" * 70_000 + "\n", "line 22 is longer"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content))


@pytest.mark.faults
def test_a_file_past_the_size_limit_is_refused_unread(saved, monkeypatch):
    monkeypatch.setattr(formats, "MAX_FILE_BYTES", len(CLEAN) - 1)
    with pytest.raises(InputError, match=r"at most .* GiB"):
        read(saved(CLEAN))


@pytest.mark.faults
def test_too_long_a_flight_is_refused_before_its_rows_are_read(saved):
    text = as_text(hovering(np.arange(0, 1e5, 100))).replace("\n100.0,", "\nunread,")
    with pytest.raises(InputError, match="at most 24 hours"):
        read(saved(text))
    two_days = hovering(np.r_[np.arange(600), 2e5 + np.arange(400)])
    assert read(saved(as_text(two_days)))[0].track.span == (0, 599)


@pytest.mark.faults
@pytest.mark.parametrize("tail", ["", "\0" * 100_000], ids=["plain", "zeros"])
def test_a_file_cut_off_gives_its_whole_rows_and_a_warning(saved, tail):
    flight, warnings = read(saved(CLEAN[:-25] + tail))
    np.testing.assert_allclose(rows_of(flight), ROWS[:-1], atol=2e-6)
    assert "cut off" in warnings


@pytest.mark.parametrize("header", [EUROC_HEADER, ""])
def test_euroc_has_nanoseconds_and_the_scalar_first(saved, header):
    flight, _ = read(saved(header + EUROC_ROWS))
    np.testing.assert_allclose(rows_of(flight), UNIX, rtol=0, atol=1e-6)
    if header:
        assert next(to_samples(flight.track.samples.read(0, 1))).velocity.tolist() == [1, 2, 3]


def test_other_axes_are_turned_into_forward_left_up_and_east_north_up(tmp_path):
    right_down_forward = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]]).T
    to_north_east_down = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    body = Rotation.from_quat(ROWS[:, 4:])
    camera = Rotation.from_matrix(to_north_east_down @ body.as_matrix() @ right_down_forward)
    logged = np.c_[ROWS[:, 0], ROWS[:, 1:4] @ to_north_east_down.T, camera.as_quat()]
    flight, _ = read(write(tmp_path / "a.txt", logged, "", " "), body_axes="RDF", world_axes="ned")
    np.testing.assert_allclose(rows_of(flight)[:, :4], ROWS[:, :4])
    assert (Rotation.from_quat(rows_of(flight)[:, 4:]) * body.inv()).magnitude().max() < 1e-9


@pytest.mark.parametrize(("unit", "climb"), [("feet", 3.048), ("meters", 10)])
def test_airdata_is_read_in_an_aviators_terms(saved, unit, climb):
    # Due north, nose up by 10° and right wing down by 20°. There is no fix at first.
    rows = [(100 * i, 0.00090437 * i / 100, 30, 500 + i / 10, 0, 10, 20) for i in range(101)]
    flight, warnings = read(saved(airdata([(0, 0, 0, 0, 0, 0, 0), *rows], unit)))
    last = rows_of(flight)[-1]
    forward, left, _ = Rotation.from_quat(last[4:]).as_matrix().T
    np.testing.assert_allclose(last[1:4], (0, 100, climb), atol=0.02)
    np.testing.assert_allclose(forward, (0, 0.9848, 0.1736), atol=1e-3)
    assert left[2] == pytest.approx(0.3420 * 0.9848, abs=1e-3)
    assert flight.track.span[0] == pytest.approx(1709632800.3, abs=1e-3)
    assert flight.origin.sea_level
    assert "1 fixes at latitude 0" in warnings


def test_airdata_fixes_written_twice_are_no_stops_and_a_hover_is_no_gap(saved):
    rows = [(100 * i, 47 + 1e-5 * min(i // 2, 10), 8, 500, 90, 0, 0) for i in range(60)]
    flight, warnings = read(saved(airdata(rows)))
    times = flight.track.span[0] + np.arange(100) / 100
    speeds = np.diff(flight.track.position.at(times)[:, 1]) * 100
    np.testing.assert_allclose(speeds, 5.56, atol=0.01)
    assert not warnings


SEEDS = [CLEAN, AS_SAVED["TUM"], AS_SAVED["decimal commas"], STORED.read_text()]
SEEDS += [EUROC_HEADER + EUROC_ROWS, airdata([(200 * i, 47, 8, 5, 0, 0, 0) for i in range(9)])]
PIECES = st.sampled_from([*',;\t"\n\r\0#-:([ .', "nan", "inf", "1e308", "9" * 20, ",vehicle", ""])


@pytest.mark.faults
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=150)
@given(
    st.sampled_from(SEEDS),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 30), PIECES.map(str.encode) | st.binary()),
        max_size=6,
    ),
)
def test_damaged_text_gives_a_sound_track_or_an_input_error(tmp_path_factory, seed, edits):
    content = bytearray(seed.encode())
    for where, length, piece in edits:
        start = int(where * len(content))
        content[start : start + length] = piece
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content)
    try:
        track = read(path)[0].track
    except InputError:
        return
    for curve in (track.position, track.attitude):
        knots = curve.knots.read(0, len(curve.knots))
        assert np.isfinite(knots).all()
        assert (np.diff(knots[:, 0]) > 0).all()
        assert not np.isinf(curve.at(np.linspace(*track.span, 9))).any()
