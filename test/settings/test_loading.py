import pytest
from hypothesis import given
from hypothesis import strategies as st

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings import Settings, load_settings

CLEAN = """\
replay:
  max_gap: 0.75
  align_time: start
  duration: 600
  offsets: [[0, 0, 0], [50, 0, 2.5]]
  vehicles: Möwe
"""
EXPECTED = {
    "replay.max_gap": 0.75,
    "replay.align_time": "start",
    "replay.duration": 600,
    "replay.offsets": "0,0,0,50,0,2.5",
    "replay.vehicles": "Möwe",
}
AS_SAVED = {
    "clean": CLEAN.encode(),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "tabs": CLEAN.replace("  ", "\t").encode("utf-8-sig"),
    "case": CLEAN.replace("replay", "Replay").replace("start", "START").encode(),
    "numbers": CLEAN.replace("0.75", "0,75").replace("600", "6e2").encode(),
    "dotted": CLEAN.replace("replay:\n", "").replace("  ", "replay.").encode(),
    "nulls": (CLEAN + "  site: null\nsim:\n").encode(),
    "ROS parameters": ("/**:\n ros__parameters:\n  " + CLEAN.replace("\n", "\n  ")).encode(),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_yaml_as_people_save_it_gives_the_clean_result(tmp_path, form):
    (tmp_path / "mine.yaml").write_bytes(AS_SAVED[form])
    assert load_settings(tmp_path / "mine.yaml") == Settings().updated(EXPECTED)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("duration: 1,500", "ambiguous: write 1500 or 1.500"),
        ("offsets: 0,0,0; 50,0", "a point takes three numbers"),
        ("offsets: 1,5;2,5;3,5", "a point takes three numbers"),
        ("offsets: [[0, 0], [0, 50, 0, 0]]", "line 2: a point in replay.offsets takes 3"),
        ("time_shifts: 0; nan", "must be finite"),
        ("body_axes: fru", "not a right-handed frame"),
        ("world_axes: flu", "not a right-handed frame"),
        ("site_geodetic: 120, 47, 0", "not a latitude"),
        ("site: 1 2 3\n  site_geodetic: 47 8 0", "one site in all"),
    ],
)
def test_replay_settings_that_cannot_be_read_are_refused(tmp_path, line, message):
    (tmp_path / "mine.yaml").write_text(f"replay:\n  {line}\n")
    with pytest.raises(InputError, match=message):
        load_settings(tmp_path / "mine.yaml")


@pytest.mark.faults
@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.text('[]{}&*!|>:-?#%\\"\n\0 ,;.1eUa') | st.text()),
        max_size=4,
    )
)
def test_damaged_yaml_gives_settings_or_an_input_error(tmp_path_factory, insertions):
    text = CLEAN
    for where, piece in insertions:
        text = text[:where] + piece + text[where:]
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_bytes(text.encode())
    try:
        loaded = load_settings(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert loaded.updated(loaded.flat()) == loaded


@pytest.mark.parametrize("stack", ["gps,rtk,paper", ["gps", "rtk", "paper"], ["gps, rtk", "paper"]])
def test_presets_stack_and_the_last_wins(stack):
    settings = load_settings(stack)
    assert settings.sensors == load_settings("rtk").sensors
    assert settings.codebook.grid == "paper"


def test_a_file_with_a_comma_in_its_name_is_one_file(tmp_path):
    (tmp_path / "a,b.yaml").write_text("leader.rows: 7")
    assert load_settings(str(tmp_path / "a,b.yaml")).leader.rows == 7
