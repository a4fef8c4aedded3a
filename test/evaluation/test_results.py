"""A run's folder, and the reader of its rows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scripted_runs import Orbits, scripted_run

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation import tables
from cca_beam_tracking.evaluation.results import percent, prepare_output
from cca_beam_tracking.evaluation.tables import read_links
from cca_beam_tracking.settings import Settings


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    scripted_run(Orbits(3, range(10)), Settings(), folder)
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def restore(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def test_each_run_gets_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {prepare_output(None).resolve() for _ in range(3)}
    assert folders == set((tmp_path / "results").iterdir())
    assert len(folders) == 3


def test_earlier_results_go_only_when_asked_and_other_files_never(tmp_path, stored):
    restore(tmp_path, stored | {"notes.txt": b"mine"})
    with pytest.raises(InputError, match="--overwrite"):
        prepare_output(tmp_path)
    assert len(list(tmp_path.iterdir())) == len(stored) + 1
    prepare_output(tmp_path, overwrite=True)
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_file_in_the_way_is_named(tmp_path, out):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"file.*another output folder"):
        prepare_output(tmp_path / out)


def test_chunks_hold_whole_slots_and_every_value(tmp_path, stored, monkeypatch):
    monkeypatch.setattr(tables, "_CHUNK_ROWS", 10)
    chunks = list(read_links(restore(tmp_path, stored)))
    assert [chunk["snr_db"].shape for chunk in chunks] == [(3, 3), (3, 3), (3, 3), (1, 3)]
    whole = np.genfromtxt(tmp_path / "links.csv", delimiter=",", names=True)
    for name in whole.dtype.names:
        assert np.concatenate([chunk[name] for chunk in chunks]).ravel().tolist() == [*whole[name]]


@given(cut=st.floats(0, 1))
def test_a_file_cut_anywhere_gives_its_whole_slots(tmp_path_factory, stored, cut):
    content = stored["links.csv"][: int(cut * len(stored["links.csv"]))]
    folder = restore(tmp_path_factory.mktemp("cut"), stored | {"links.csv": content})
    slots = sum(len(chunk["snr_db"]) for chunk in read_links(folder))
    assert slots == max(content.count(b"\n") - 1, 0) // 3


@given(place=st.floats(0, 1), length=st.integers(0, 400), noise=st.binary(max_size=8))
def test_damage_is_read_or_refused_cleanly(tmp_path_factory, stored, place, length, noise):
    content = stored["links.csv"]
    start = int(place * len(content))
    damaged = content[:start] + noise + content[start + length :]
    folder = restore(tmp_path_factory.mktemp("damaged"), stored | {"links.csv": damaged})
    try:
        for chunk in read_links(folder):
            assert (chunk["follower"] == (1, 2, 3)).all()
    except InputError as error:
        assert "links.csv" in str(error)


def test_a_newer_format_is_refused(tmp_path, stored):
    newer = stored["run.json"].replace(b'"format_version": 1', b'"format_version": 2')
    with pytest.raises(InputError, match="format 2"):
        read_links(restore(tmp_path, stored | {"run.json": newer}))


def test_rounding_hides_no_rare_event():
    shown = [percent(value) for value in (0, 1e-6, 0.5, 1 - 1e-6, 1, None)]
    assert shown == ["0%", "<0.01%", "50.00%", ">99.99%", "100%", "n/a"]
