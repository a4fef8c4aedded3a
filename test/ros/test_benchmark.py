"""The benchmark's arithmetic and its refusals. Nothing here is timed."""

import itertools

import pytest

from cca_beam_tracking.ros.launch import benchmark
from cca_beam_tracking.ros.sim.leader_load import leader_load
from cca_beam_tracking.settings import load_settings


@pytest.mark.parametrize(
    ("word", "cause"),
    [("duration:=1", "at least 5 s"), ("folowers:=2", "followers"), ("fast", "name:=value")],
)
def test_a_mistake_gets_one_message(word, cause, capsys):
    assert benchmark.main([word]) == 2
    assert cause in capsys.readouterr().err


def test_a_slot_is_charged_for_its_samples_and_its_step_but_not_for_packets():
    ticks = itertools.count(step=0.001)
    load = leader_load(load_settings("default", {"sim.duration": 0.5}), lambda: next(ticks))
    # Each call takes one tick, and a slot has one sample.
    assert (load.slot_median, load.slot_p99) == pytest.approx((0.002, 0.002))
    assert 0.2 < load.cpu < 0.25
