"""``cca-beam codebook``."""

import csv
import json

import element_sums
import numpy as np
import pytest
from element_sums import configured

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.weights import phase_codes
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.cli.main import main


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(words):
    return main(["codebook", *words.split()])


def lines(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_commands_index_names_the_exported_weights(tmp_path):
    for out in ("tables/t.npz", "t.csv"):
        assert (
            export(f"--role leader --beams 64 --weights --set array.phase_bits=2 --out {out}") == 0
        )
    settings = configured(codebook__table_size=64, array__phase_bits=2)
    beam = BeamPlanner(settings, Role.LEADER).plan({1: Bearing(2.0, 1.1, 0, 0, 50)})[1]
    inside, codes = (
        element_sums.subarray(settings, "leader", beam),
        phase_codes(beam, settings, "leader"),
    )

    with np.load(tmp_path / "tables/t.npz") as stored:
        assert (stored["format_version"], stored["role"]) == (1, "leader")
        assert json.loads(str(stored["settings"]))["array.phase_bits"] == 2
        assert stored["azimuth_rad"][beam.table_index] == beam.azimuth
        weights = element_sums.weights(settings, "leader", beam)[inside]
        np.testing.assert_allclose(stored["weights"][beam.table_index].ravel(), weights, atol=1e-12)
        assert (stored["phase_codes"][beam.table_index].ravel() == codes[inside]).all()

    written = np.full(codes.shape, -1)
    for line in lines(tmp_path / "t.csv"):
        if int(line["table_index"]) == beam.table_index:
            written[int(line["element_row"]), int(line["element_column"])] = line["phase_code"]
    assert (written == codes).all()


def test_the_papers_narrowest_layer_is_exported_whole(tmp_path):
    assert export("--config paper --out paper.CSV") == 0
    beams = [Beam(*map(float, line.values())) for line in lines(tmp_path / "paper.CSV")]
    assert len(beams) == 21 * 8
    assert {(beam.rows, beam.columns, beam.table_index) for beam in beams} == {(16, 21, -1)}
    assert sorted({beam.polar for beam in beams}) == pytest.approx((np.arange(8) + 0.5) * np.pi / 8)


def test_with_no_options_it_thins_the_followers_narrowest_layer(tmp_path, capsys):
    assert export("") == 0
    assert "1 in 4" in capsys.readouterr().out
    with np.load(tmp_path / "codebook.npz") as stored:
        assert set(np.diff(np.unique(stored["azimuth_index"]))) == {4}
        assert "weights" not in stored


def test_nothing_is_overwritten_unasked(tmp_path, capsys):
    (tmp_path / "mine.csv").write_text("precious")
    assert export("--config paper --out mine.csv") == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "mine.csv").read_text() == "precious"
    assert export("--config paper --out mine.csv --overwrite") == 0
    assert len(lines(tmp_path / "mine.csv")) == 168
    assert [path.name for path in tmp_path.iterdir()] == ["mine.csv"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--out table.xlsx", ".npz or .csv"),
        ("--layer 17x4", "1x1 to 16x22"),
        ("--layer wide", "1x1 to 16x22"),
        ("--beams 100000", "0 to 512"),
        ("--beams 0", "1 or more"),
        ("--beams 64 --every 2", "--every"),
        ("--every 0", "1 or more"),
        ("--role leader --every 1", "over 1,000,000 beams"),
        ("--weights", "over 5,000,000 weights"),
    ],
)
def test_bad_requests_are_refused_and_leave_nothing(tmp_path, capsys, words, cause):
    assert export(words) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
