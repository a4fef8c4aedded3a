"""A saved run is reused only for the code that made it."""

import shutil
from pathlib import Path

import pytest

import cca_beam_tracking
from cca_beam_tracking.studies.jobs import source_digest


@pytest.mark.parametrize(
    ("file", "decides"),
    [
        ("estimation/feedback/aim.py", True),
        ("beams/planner.py", True),
        ("evaluation/channel.py", True),
        ("studies/rivals.py", True),
        ("a_new_package/model.py", True),
        ("report/theme.py", False),
    ],
)
def test_an_edit_outdates_saved_runs_if_it_can_change_them(tmp_path, file, decides):
    source = Path(cca_beam_tracking.__file__).parent
    copy = shutil.copytree(source, tmp_path / "copy", ignore=lambda *_: ["__pycache__", "msg"])
    assert source_digest(copy) == source_digest(source)
    (copy / file).parent.mkdir(exist_ok=True)
    with (copy / file).open("a") as edited:
        edited.write("GAIN = 2\n")
    assert (source_digest(copy) != source_digest(source)) == decides
