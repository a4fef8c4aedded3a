"""The receiver's calls to its owner, on a loopback socket."""

import contextlib
import socket
import threading
import time

import pytest
from graph_runs import wait_for

from cca_beam_tracking.ros.onboard import udp
from cca_beam_tracking.settings.onboard import OnboardSettings

PATIENCE = 5.0


@pytest.fixture
def link():
    """A receiver of 100 datagrams a second, its calls, and a way to send to it."""
    with udp.listening(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    calls = threading.Semaphore(0)
    receiver = udp.Receiver(address, OnboardSettings(max_packet_rate=100), calls.release)
    with contextlib.closing(receiver), socket.socket(type=socket.SOCK_DGRAM) as sender:
        yield receiver, calls, lambda packet: sender.sendto(packet, address)


def test_a_call_that_is_lost_is_repeated(link):
    receiver, calls, send = link
    send(b"packet")
    assert calls.acquire(timeout=PATIENCE)
    assert calls.acquire(timeout=PATIENCE)
    assert receiver.take() == [(b"packet", "127.0.0.1")]


def test_with_nobody_to_call_it_keeps_each_datagram_with_its_arrival():
    with udp.listening(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    receiver = udp.Receiver(address, OnboardSettings(), None)
    with contextlib.closing(receiver):
        sent = time.time_ns()
        assert not list(udp.send(b"packet", [address]))
        ((packet, sender, arrival),) = wait_for(receiver.take_timed)
        assert (packet, sender) == (b"packet", "127.0.0.1")
        assert sent <= arrival <= time.time_ns()
        assert not receiver.take_timed()


@pytest.mark.parametrize(("sent", "flood"), [(3, False), (90, False), (5000, True)])
def test_a_burst_is_a_flood_only_beyond_a_seconds_worth(link, sent, flood):
    receiver, _, send = link
    for _ in range(sent):
        send(b"packet")
    named = []
    while receiver.take():
        named.append(receiver.flooded)
    assert len(named) > 1  # So a turn's quota was filled.
    assert any(named) == flood


def test_answers_to_repeated_calls_do_not_lift_the_rate(link):
    receiver, calls, send = link
    for _ in range(20):
        assert not receiver.take()
    began = time.monotonic()
    for number in range(20):
        send(bytes([number]))
    taken = []
    while len(taken) < 20:
        assert calls.acquire(timeout=PATIENCE)
        taken += receiver.take()
    assert [packet[0] for packet, _ in taken] == list(range(20))
    # Ten turns of two datagrams, 20 ms apart.
    assert time.monotonic() - began > 0.15
