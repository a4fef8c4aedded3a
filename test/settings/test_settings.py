from pathlib import Path

import pytest
import yaml

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings import Settings, load_settings
from cca_beam_tracking.settings.loading import parse_overrides, preset_folder
from cca_beam_tracking.settings.reference import default_yaml, reference_page

ROOT = Path(__file__).parents[2]


def test_generated_files_are_current():
    hint = "run python -m cca_beam_tracking.settings.reference"
    assert (ROOT / "config/default.yaml").read_text("utf-8") == default_yaml(), hint
    assert (ROOT / "docs/settings.md").read_text("utf-8") == reference_page(), hint


def test_the_default_file_means_the_defaults_to_us_and_to_any_yaml_reader():
    assert load_settings("default") == Settings()
    nested = yaml.safe_load(default_yaml())
    flat = {f"{prefix}.{name}": v for prefix, group in nested.items() for name, v in group.items()}
    assert Settings().updated(flat) == Settings()
    assert flat.keys() == Settings().flat().keys()


@pytest.mark.parametrize("path", sorted(preset_folder().glob("*.yaml")), ids=lambda path: path.stem)
def test_every_preset_survives_being_written_as_text(path):
    settings = load_settings(path.stem)
    as_text = {key: str(value) for key, value in settings.flat().items()}
    assert Settings().updated(as_text) == settings


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("codebok.grid=paper", ["codebok.grid", "codebook.grid"]),
        ("grid=paper", ["codebook.grid"]),
        ("codebook.grid=dens", ["codebook.grid", "did you mean dense"]),
        ("control.loss=1.5", ["control.loss", "nearest valid value is 1"]),
        ("control.loss=nan", ["control.loss", "finite"]),
        ("control.loss=", ["control.loss", "not a number"]),
        ("leader.rows=3.7", ["leader.rows", "nearest is 4"]),
        ("leader.mount_offset=1,2", ["leader.mount_offset", "3 numbers"]),
        ("bounds.calibrate=maybe", ["bounds.calibrate", "true"]),
        ("exchange.budget=2,400", ["ambiguous", "2400"]),
        ("tracking.lost_after=0.1", ["tracking.lost_after", "tracking.coast_after"]),
        ("radio.power", ["key=value"]),
    ],
)
def test_a_wrong_setting_is_named_with_its_remedy(assignment, words):
    with pytest.raises(InputError) as refusal:
        load_settings("default", parse_overrides([assignment]))
    assert all(word in str(refusal.value) for word in words), refusal.value


def test_overrides_come_after_the_file():
    settings = load_settings("paper", {"codebook.grid": "Dense", "radio.bandwidth": "1e9"})
    assert (settings.codebook.grid, settings.radio.bandwidth) == ("dense", 1e9)
    assert settings.partition.method == "paper"
