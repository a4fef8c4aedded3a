"""The two classic ways to aim by signal strength, as trackers to score beside ours.

Both get the same readings and the same planner, and pay for each probe with its slot. Their
widths and periods are the best of those tried: the sweep's on the `gps` preset, and the climber's
on multicopters, since no width lets it follow a plane's roll.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.beams.command import BeamCommand, LinkCommand, Role, TrackingState
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.feedback.probes import FOLLOWER_NUDGES, LEADER_NUDGES
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.stages.tracker import Tracker

_KEPT_PROBES = 200


class _Rival:
    """Flies each link at a bearing of its own making, or off it by a probe."""

    def __init__(self, settings: Settings, uav: int, role: str, peers: list[int]) -> None:
        self._navigation = Tracker(settings.updated({"feedback.rate": 0}), uav, role, peers)
        self._planner = BeamPlanner(settings, Role(role))
        self._leads, self._slot = role == "leader", settings.timing.slot
        self._interval = max(1 / settings.feedback.rate, self._slot)
        self._start: float | None = None
        self._probes: dict[int, deque[tuple[float, Floats, Floats]]] = {
            peer: deque(maxlen=_KEPT_PROBES) for peer in peers
        }

    def add_sample(self, sample: MotionSample) -> None:
        self._navigation.add_sample(sample)

    def receive(self, packet: bytes, time: float) -> None:
        self._navigation.receive(packet, time)

    def add_signal(self, peer: int, time: float, snr_db: float) -> None:
        for flown, probe, widths in reversed(self._probes[peer]):
            if abs(flown - time) < self._slot / 2:
                self._learn(peer, probe, widths, snr_db)
                return

    def step(self, time: float) -> tuple[BeamCommand, bytes | None]:
        command, packet = self._navigation.step(time)
        self._start = time if self._start is None else self._start
        number = self._number(time)
        bearings = {
            link.peer: self._aim(link.peer, number, link.bearing)
            for link in command.links
            if link.bearing
        }
        links = []
        for chain, (peer, beam) in enumerate(self._planner.plan(bearings).items()):
            widths, probe = np.array(self._planner.steering.widths(beam)), self._probe(number)
            if probe is not None:
                beam = self._planner.steering.nudged(beam, bearings[peer], *probe * widths)
                self._probes[peer].append((time, probe, widths))
            links.append(LinkCommand(peer, chain, TrackingState.TRACKING, beam))
        return command._replace(links=tuple(links)), packet

    def _number(self, time: float) -> int:
        """Count readings. Both ends count alike, which a real pair would have to arrange."""
        return math.floor((time - (self._start or 0.0)) / self._interval + 1e-6)

    def _aim(self, peer: int, number: int, navigated: Bearing) -> Bearing:
        """Return where to point, with the bounds that set the beam's width."""
        raise NotImplementedError

    def _probe(self, number: int) -> Floats | None:
        """Return the probe's offset across and down, in widths from peak to null."""
        raise NotImplementedError

    def _learn(self, peer: int, probe: Floats, widths: Floats, snr_db: float) -> None:
        raise NotImplementedError


def _moved(bearing: Bearing, arcs: Floats, bound: float) -> Bearing:
    level = max(math.sin(bearing.polar), 0.05)
    azimuth = math.remainder(bearing.azimuth + arcs.item(0) / level, math.tau)
    polar = min(max(bearing.polar + arcs.item(1), 0.0), math.pi)
    return Bearing(azimuth, polar, min(bound / level, math.pi), bound, bearing.distance)


class PeriodicSweep(_Rival):
    """Follows navigation. In turn, each end sweeps a cross, and keeps the offset to its centroid.

    The beam narrows with each sweep, from wide enough to find the peer, and widens again after a
    sweep that is 10 dB weaker than the last.
    """

    PERIOD, FIRST_BOUND, LAST_BOUND, NARROWING = 30, 0.15, 0.03, 0.7
    """Readings from sweep to sweep; the bounds that set the width [rad]; their ratio a sweep."""
    _STEPS = (-0.7, -0.3, 0.3, 0.7)

    def __init__(self, settings: Settings, uav: int, role: str, peers: list[int]) -> None:
        super().__init__(settings, uav, role, peers)
        self._cross = np.kron(np.eye(2), np.array(self._STEPS)[:, None])
        self._offsets = {peer: np.zeros(2) for peer in peers}
        self._heard: dict[int, list[tuple[Floats, float]]] = {peer: [] for peer in peers}
        self._widths = dict.fromkeys(peers, (0, self.FIRST_BOUND, 0.0))
        """By peer: the sweeps so far, the bound, and the last sweep's best power, scaled."""

    def _aim(self, peer: int, number: int, navigated: Bearing) -> Bearing:
        heard, (sweeps, bound, usual) = self._heard[peer], self._widths[peer]
        # As the other end's sweep begins, all readings of ours have come.
        done = (number + (self.PERIOD // 2 if self._leads else 0)) // self.PERIOD
        if done > sweeps:
            best = 0.0
            if heard:
                arcs, power = (np.array(part) for part in zip(*heard, strict=True))
                self._offsets[peer] += power.dot(arcs) / (power.dot(arcs != 0) + 1e-30)
                best = power.max() * (bound * navigated.distance) ** 2
            if best <= usual / 10:
                self._offsets[peer] /= 2
                bound = self.FIRST_BOUND / self.NARROWING
            heard.clear()
            bound = max(bound * self.NARROWING, self.LAST_BOUND)
            self._widths[peer] = done, bound, best
        return _moved(navigated, self._offsets[peer], bound)

    def _probe(self, number: int) -> Floats | None:
        step = (number - (0 if self._leads else self.PERIOD // 2)) % self.PERIOD
        return self._cross[step] if step < len(self._cross) else None

    def _learn(self, peer: int, probe: Floats, widths: Floats, snr_db: float) -> None:
        self._heard[peer].append((probe * widths, 10 ** (snr_db / 10)))


class HillClimbing(_Rival):
    """Follows the readings' slope, with no navigation.

    It is handed a bearing at the start, and again, at most once in ``RETRY``, when its level has
    collapsed. That stands in for a search of the sphere, which would cost it far more.
    """

    BOUND, GAIN, RATE_GAIN, NUDGE = 0.06, 0.7, 0.1, 0.3
    """The bound that sets the width [rad]; an alpha-beta filter's gains; the probe, in widths."""
    RETRY, COLLAPSE = 0.5, 8.0
    """[s], and [dB] below the best level."""

    def __init__(self, settings: Settings, uav: int, role: str, peers: list[int]) -> None:
        super().__init__(settings, uav, role, peers)
        self._best = dict.fromkeys(peers, -math.inf)
        self._good = dict.fromkeys(peers, -math.inf)
        """By peer, the number of the last good reading or restart."""
        self._now = 0
        self._nudges = self.NUDGE * np.array(LEADER_NUDGES if self._leads else FOLLOWER_NUDGES)
        self._bearings: dict[int, Bearing] = {}
        self._rates = {peer: np.zeros(2) for peer in peers}
        self._heard: dict[int, list[tuple[Floats, float]]] = {peer: [] for peer in peers}

    def _aim(self, peer: int, number: int, navigated: Bearing) -> Bearing:
        self._now = number
        if (number - self._good[peer]) * self._interval > self.RETRY:
            self._bearings[peer], self._rates[peer], self._good[peer] = (
                navigated,
                np.zeros(2),
                number,
            )
            self._best[peer] -= self.COLLAPSE / 4
        last = self._bearings[peer]
        self._bearings[peer] = _moved(last, self._rates[peer] * self._slot, self.BOUND)
        return self._bearings[peer]

    def _probe(self, number: int) -> Floats:
        return self._nudges[number % len(self._nudges)]

    def _learn(self, peer: int, probe: Floats, widths: Floats, snr_db: float) -> None:
        heard = self._heard[peer]
        heard.append((probe, snr_db))
        self._best[peer] = max(self._best[peer], snr_db)
        if snr_db > self._best[peer] - self.COLLAPSE:
            self._good[peer] = self._now
        if len(heard) < len(self._nudges):
            return
        probes, levels = (np.array(part) for part in zip(*heard, strict=True))
        heard.clear()
        # A main lobe falls by 14.3 (e / width)² dB, so its slope is 28.6 times the error.
        slope = (levels - levels.mean()).dot(probes) / np.square(probes).sum(axis=0)
        error = np.clip(slope / 28.6, -0.7, 0.7) * widths
        self._bearings[peer] = _moved(self._bearings[peer], self.GAIN * error, self.BOUND)
        self._rates[peer] += self.RATE_GAIN * error / (len(self._nudges) * self._interval)
