"""Flights with known answers, and a pair of stages to send them through."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.prediction.bounds import PeerState
from cca_beam_tracking.stages.predictor import Predictor
from cca_beam_tracking.stages.publisher import MsiPublisher

LEVEL = np.array([0.0, 0.0, 0.0, 1.0])


def yawed(angle):
    return np.array([0.0, 0.0, math.sin(angle / 2), math.cos(angle / 2)])


def degrees_between(first, second):
    return math.degrees((Rotation.from_quat(first).inv() * Rotation.from_quat(second)).magnitude())


def circling(time, radius=40.0, rate=0.5):
    """A level turn at 20 m/s, nose along the path."""
    angle = rate * time
    return MotionSample(
        time,
        np.array([radius * math.sin(angle), radius * (1 - math.cos(angle)), 30.0]),
        yawed(angle),
        radius * rate * np.array([math.cos(angle), math.sin(angle), 0.0]),
    )


def weaving(time):
    """Eastward at 15 m/s, swaying by 3 m: its acceleration never turns with its velocity."""
    return MotionSample(
        time,
        np.array([15 * time, 3 * math.sin(2 * time), 30.0]),
        LEVEL,
        np.array([15.0, 6 * math.cos(2 * time), 0.0]),
    )


def hovering(time, place=(50.0, 0.0, 0.0)):
    return MotionSample(time, np.array(place, dtype=float), LEVEL, np.zeros(3))


def packets_of(flight, settings, seconds, uav=1, start=0.0):
    """Return the time and bytes of each packet that a follower sends on ``flight``."""
    publisher = MsiPublisher(settings, uav, Role.FOLLOWER)
    sent = []
    for slot in range(round(start * 100), round((start + seconds) * 100)):
        publisher.add_sample(flight(slot / 100))
        if packet := publisher.step(slot / 100)[1]:
            sent.append((slot / 100, packet))
    return sent


def forecast_errors(flight, settings, seconds, ahead):
    """Return each forecast's error [m], ``ahead`` of its packet."""
    predictor = Predictor(settings, 0, Role.LEADER, [1])
    errors = []
    for time, packet in packets_of(flight, settings, seconds):
        forecast = predictor.receive(packet, time)
        peer = PeerState.of(forecast, time + ahead, with_attitude=False)
        errors.append(math.dist(peer.position, flight(time + ahead).position))
    return np.array(errors)
