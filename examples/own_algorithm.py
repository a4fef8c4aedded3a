#!/usr/bin/env python3
"""An algorithm of one's own, scored beside ours: aim at where the peer last said that it was.

python3 own_algorithm.py [LEADER_LOG FOLLOWER_LOG ...]
"""

import math
import struct
import sys

import numpy as np
from scipy.spatial.transform import Rotation

import cca_beam_tracking as cca

PACKET = struct.Struct("<B3f")  # The sender's id and position
COLUMNS = 16


class LastKnownPosition:
    def __init__(self, settings, uav, role, peers):
        self.settings, self.uav, self.peers = settings, uav, peers
        self.rows = getattr(settings, role).rows // len(peers)  # A band of rows for each peer
        self.position = self.attitude = None
        self.heard = {}
        self.sent_at = -math.inf

    def add_sample(self, sample):
        if sample.position is not None:
            self.position = sample.position
        if sample.attitude is not None:
            self.attitude = Rotation.from_quat(sample.attitude)

    def receive(self, packet, time):
        sender, *position = PACKET.unpack(packet)
        self.heard[sender] = np.array(position)

    def add_signal(self, peer, time, snr_db):
        pass

    def step(self, time):
        links, packet = [], None
        if self.position is not None and self.attitude is not None:
            links = [self.link(peer) for peer in self.heard]
            if time - self.sent_at > 8 * PACKET.size / self.settings.exchange.budget:
                self.sent_at, packet = time, PACKET.pack(self.uav, *self.position)
        return cca.BeamCommand(time, time + self.settings.timing.slot, links), packet

    def link(self, peer):
        x, y, z = self.attitude.inv().apply(self.heard[peer] - self.position)
        azimuth, polar = math.atan2(y, x), math.atan2(math.hypot(x, y), z)
        chain, ring = self.peers.index(peer), self.settings.array.columns
        column = round((azimuth / math.tau + 0.5) * ring - COLUMNS / 2) % ring
        beam = cca.Beam(chain * self.rows, self.rows, column, COLUMNS, azimuth, polar)
        return cca.LinkCommand(peer, chain, cca.TrackingState.TRACKING, beam)


if __name__ == "__main__":
    settings = cca.load_settings("default", {"sim.duration": 3})
    logs = sys.argv[1:]
    for tracker in (LastKnownPosition, cca.Tracker):
        scene = cca.recorded_scene(logs, settings) if logs else cca.synthetic_scene(settings)
        summary = cca.run(scene, settings, tracker=tracker)
        share, bits = summary["share"], summary["control_bits_per_s"]
        print(f"{tracker.__name__}: share {share:.3f}, {bits:.0f} bit/s")
