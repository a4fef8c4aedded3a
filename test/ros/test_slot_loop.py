"""The loop that wakes once a slot, on a clock that only its work and its sleep move."""

import functools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cca_beam_tracking.ros.common.slot_loop import SlotLoop

SLOT = 0.01


class Computer:
    def __init__(self, work):
        self.now, self.sleeps, self.begun = 0.0, 0, []
        self.loop = SlotLoop(lambda: self.now, self.sleep)
        self.loop.timer(lambda: self.spend(next(work), self.begun)).set(SLOT, SLOT)

    def sleep(self, seconds):
        self.now += seconds
        self.sleeps += 1

    def spend(self, seconds, log):
        log.append(self.now)
        self.now += seconds
        return True

    def run(self, turns):
        for _ in range(turns):
            self.loop.turn()


@given(st.lists(st.floats(0, 0.009), min_size=5, max_size=40), st.floats(1e-4, 0.0049))
def test_an_endless_fit_never_delays_a_slot(work, step):
    computer, steps = Computer(iter(work)), []
    computer.loop.when_idle(lambda: computer.spend(step, steps))
    computer.run(len(work))
    assert computer.begun == pytest.approx([SLOT * (1 + slot) for slot in range(len(work))])
    assert computer.sleeps == len(work)
    assert len(steps) >= sum(cost < 0.0049 for cost in work)


def test_a_slow_computer_keeps_long_steps_for_the_slots_that_leave_room():
    computer, steps = Computer(iter([0.001, 0.004, 0.004, 0.001, 0.004, 0.001])), []
    computer.loop.when_idle(lambda: computer.spend(0.008, steps))
    computer.run(6)
    assert steps == pytest.approx([0.011, 0.041, 0.061])
    assert computer.begun == pytest.approx([0.01, 0.02, 0.03, 0.04, 0.05, 0.06])


def test_a_late_loop_skips_slots_and_keeps_their_phase():
    computer = Computer(iter([0.001, 0.037, 0.001, 0.001]))
    computer.run(4)
    assert computer.begun == pytest.approx([0.01, 0.02, 0.057, 0.06])


def test_a_burst_of_packets_is_spread_over_slots_and_goes_before_a_fit():
    computer, packets, steps = Computer(iter([0.0015] * 5)), [], []
    computer.loop.when_idle(lambda: computer.spend(0.001, steps))
    for _ in range(5):
        computer.loop.defer(functools.partial(computer.spend, 0.003, packets))
    computer.run(5)
    assert packets == pytest.approx([0.0115, 0.0145, 0.0215, 0.0245, 0.0315])
    assert steps[0] > packets[-1]
    assert computer.begun == pytest.approx([0.01, 0.02, 0.03, 0.04, 0.05])


def test_an_overloaded_computer_still_reads_packets_and_reports():
    computer, reports = Computer(iter([0.008] * 320)), []
    computer.loop.every(1.0, lambda: computer.spend(0, reports))
    computer.run(320)
    assert reports == pytest.approx([1.04, 2.04, 3.04], abs=0.015)
