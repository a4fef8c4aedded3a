"""The tutorial, followed in order. test_docs.py runs its commands on one's own logs."""

import re
import shlex
from pathlib import Path

import pytest

from cca_beam_tracking.cli.main import main

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text("utf-8")
NUMBER = r"\d+(?:\.\d+)?"


def test_each_command_prints_what_the_tutorial_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    steps = re.findall(r"(?m)^\$ cca-beam (.*)\n((?:[^$`].*\n)*)", PAGE)
    assert len(steps) == PAGE.count("$ cca-beam") > 0
    for command, shown in steps:
        assert main(shlex.split(command)) == 0, command
        printed = capsys.readouterr().out
        assert ("LINK DOWN" in printed) == ("LINK DOWN" in shown), command
        for line in shown.splitlines():
            found = re.search(f"({NUMBER})".join(map(re.escape, re.split(NUMBER, line))), printed)
            assert found, (command, line)
            # Feedback amplifies rounding, so its figures differ between machines.
            expected = pytest.approx([*map(float, re.findall(NUMBER, line))], rel=0.05, abs=0.5)
            assert [*map(float, found.groups())] == expected, (command, line)


def test_the_example_replaces_no_file_of_the_users(tmp_path, capsys):
    (tmp_path / "follower.csv").write_text("mine")
    assert main(["example", str(tmp_path)]) == 2
    assert "follower.csv exists already" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
