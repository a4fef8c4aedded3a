"""Two trackers and a radio that shares no code with the evaluator: element sums, and RSSI."""

import math
from collections import deque

import element_sums
import numpy as np
from scipy.spatial.transform import Rotation

import cca_beam_tracking as cca

SLOT, ROLES = 0.01, ("leader", "follower")


class Pair:
    """A follower circles a leader that turns and rocks. Navigation is wrong as the arguments say.

    ``askew`` is each array's unknown turn [rad], ``shifted`` the follower's position error [m],
    and ``stale`` how much older the leader's samples are than their stamps [s].
    """

    def __init__(self, askew=((0, 0, 0),) * 2, shifted=(0, 0, 0), stale=0.0, offset=0.0, **changes):
        changes = {"feedback__rate": 100, "predictor__method": "kinematic"} | changes
        self.settings = element_sums.configured(**changes)
        self.trackers = [cca.Tracker(self.settings, u, ROLES[u], [1 - u]) for u in (0, 1)]
        self.askew, self.shifted, self.stale = Rotation.from_rotvec(askew), shifted, stale
        self.clocks = 0.0, offset
        self.rng = np.random.default_rng(5)
        self.slot, self.late = 0, deque()
        self.places = [element_sums.geometry(self.settings, role) for role in ROLES]

    @staticmethod
    def pose(uav, time):
        turn = 0.12 * time
        position = (70 * math.cos(turn), 70 * math.sin(turn), 40) if uav else (time, 0, 30)
        angles = (turn + 1.6, 0, 0.1) if uav else (0.5 * time, 0.1, 0.25 * math.sin(2 * time))
        return np.array(position), Rotation.from_euler("ZYX", angles)

    def gain(self, uav, beam, toward):
        """Return the gain of a beam, and the most that any could have, with sector elements."""
        places, normals = self.places[uav]
        facing = np.cos(math.atan2(toward[1], toward[0]) - normals) >= 0.5
        active = element_sums.subarray(self.settings, ROLES[uav], beam)
        level = math.sin(beam.polar)
        aim = level * math.cos(beam.azimuth), level * math.sin(beam.azimuth), math.cos(beam.polar)
        phases = (
            places[active & facing] @ (toward - aim) * math.tau / self.settings.radio.wavelength
        )
        return abs(np.exp(1j * phases).sum()) ** 2 / active.sum(), facing.sum()

    def fly(self, seconds, blockage=0.0, read=lambda slot, rssi: rssi):
        """Fly on, and return the share, the part of slots TRACKING, and the coverage in those."""
        rows = [self._step(blockage, read) for _ in range(round(seconds / SLOT))]
        rate, limit, tracking, held = np.sum(rows, axis=0)
        return rate / limit, tracking / 2 / len(rows), held / max(tracking, 1)

    def _step(self, blockage, read):
        time, links, self.slot = self.slot * SLOT, [], self.slot + 1
        while self.late and self.late[0][0] <= self.slot:
            _, uav, *reading = self.late.popleft()
            self.trackers[uav].add_signal(1 - uav, *reading)
        for uav, tracker in enumerate(self.trackers):
            position, attitude = self.pose(uav, time - SLOT - self.stale * (uav == 0))
            position, now = position + np.multiply(self.shifted, uav), time + self.clocks[uav]
            tracker.add_sample(cca.MotionSample(now - SLOT, position, attitude.as_quat()))
            command, packet = tracker.step(now)
            links.append(command.links[0])
            if packet:
                self.trackers[1 - uav].receive(packet, time + self.clocks[1 - uav])
        if not all(link.beam for link in links):
            return 0, 1, 0, 0
        poses = self.pose(0, time), self.pose(1, time)
        distance = math.dist(poses[0][0], poses[1][0])
        gains, tracking, held = np.full(2, 3e3 / distance**2 / 100), 0, 0
        for uav, link in enumerate(links):
            line = (poses[1 - uav][0] - poses[uav][0]) / distance
            toward = (poses[uav][1] * self.askew[uav]).inv().apply(line)
            gains *= self.gain(uav, link.beam, toward)
            if link.state is cca.TrackingState.TRACKING:
                azimuth, polar, azimuth_bound, polar_bound, _ = link.bearing
                off = math.remainder(math.atan2(toward[1], toward[0]) - azimuth, math.tau)
                tracking += 1
                held += (
                    abs(off) <= azimuth_bound and abs(math.acos(toward[2]) - polar) <= polar_bound
                )
        snr = 10 * math.log10(gains[0] + 1e-12) - blockage
        for uav in (0, 1):
            rssi = round(snr - 71 + 6 * uav + 2 * math.sin(time / 3) + self.rng.normal())
            if snr > -3 and (rssi := read(self.slot, rssi)) is not None:
                self.late.append((self.slot + 3, uav, time + self.clocks[uav], rssi))
        return *np.log2(1 + gains), tracking, held

    def faults(self):
        return " ".join(self.trackers[0].faults())
