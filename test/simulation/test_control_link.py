import itertools

import numpy as np
import pytest

from cca_beam_tracking.settings.tracking import ControlSettings
from cca_beam_tracking.simulation.control_link import ControlLink


def arrivals(count=20000, **settings):
    """Send numbered packets 0.1 s apart; return arrival times and numbers."""
    link = ControlLink(ControlSettings(**settings), (0,), 0.0)
    for number in range(count):
        link.send(1, str(number).encode(), number / 10)
    return np.array([(time, int(packet)) for time, packet in link.deliver(1e9)]).T


@pytest.mark.parametrize(("burst", "run"), [(1, 1 / 0.7), (5, 5)])
def test_loss_has_the_set_mean_and_run_length(burst, run):
    lost = ~np.isin(np.arange(20000), arrivals(loss=0.3, loss_burst=burst)[1])
    runs = [len(list(group)) for is_lost, group in itertools.groupby(lost) if is_lost]
    assert lost.mean() == pytest.approx(0.3, abs=0.02)
    assert np.mean(runs) == pytest.approx(run, rel=0.07)


def test_jitter_reorders_and_duplicates_repeat():
    times, numbers = arrivals(5000, jitter=0.2, duplicates=0.25)
    delays = times - numbers / 10
    assert (delays.min(), delays.max()) == pytest.approx((0.02, 0.22), abs=1e-3)
    assert (np.diff(times) >= 0).all()
    assert (np.diff(numbers) < 0).any()
    assert len(numbers) == pytest.approx(6250, rel=0.02)


def test_an_outage_takes_exactly_its_packets():
    _, numbers = arrivals(10, outage_start=0.25, outage_duration=0.4)
    assert numbers.tolist() == [0, 1, 2, 7, 8, 9]


@pytest.mark.parametrize("first", [0, 179_000_000_001])
def test_a_packet_arrives_in_the_slot_its_delay_names(first):
    link = ControlLink(ControlSettings(), (0,), 0.0)
    for slot in range(200):
        link.send(1, bytes([slot]), (first + slot) * 0.01)
        delivered = [packet[0] for _, packet in link.deliver((first + slot) * 0.01)]
        assert delivered == ([slot - 2] if slot >= 2 else [])
