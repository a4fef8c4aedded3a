"""The examples that need no ROS, run as a user runs them."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def output_of(name):
    return subprocess.check_output([sys.executable, EXAMPLES / name], encoding="utf-8")


def test_a_loop_of_ones_own_points_at_the_follower():
    output = output_of("own_loop.py")
    beam, follower = map(float, re.findall(r"at ([\d.]+)°", output))
    assert output.startswith("TRACKING")
    assert beam == pytest.approx(follower, abs=0.2)


def test_an_algorithm_of_ones_own_is_scored_and_charged_for_its_packets():
    theirs, ours = re.findall(r"share ([\d.]+), (\d+) bit/s", output_of("own_algorithm.py"))
    assert 0.5 < float(theirs[0]) < float(ours[0]) - 0.02
    assert 2000 < int(theirs[1]) <= 2400
