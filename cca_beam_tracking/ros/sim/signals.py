"""The evaluator's side of feedback: readings out to each UAV, and what each has learnt back in."""

from __future__ import annotations

import math
from collections import deque

import cca_beam_tracking.msg as msg
from cca_beam_tracking.beams.command import Correction
from cca_beam_tracking.evaluation.radio import Radios, newest_read
from cca_beam_tracking.ros.common.messages import correction_from, signal_message
from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.common.topics import CORRECTION, LINK_SIGNAL, PolledSubscription
from cca_beam_tracking.simulation.scene import Scene
from cca_beam_tracking.stages.feedback import shows_corrections


class SignalLoop:
    """Stands in for every UAV's radio driver."""

    def __init__(self, node: SettingsNode, scene: Scene, lockstep: bool) -> None:
        self._settings, self._lockstep = node.settings, lockstep
        uavs = range(len(scene.names))
        self._signals = [LINK_SIGNAL.kept(lockstep).of(uav).publisher(node) for uav in uavs]
        self._corrections = [
            PolledSubscription(node, CORRECTION.kept(lockstep).of(uav)) for uav in uavs
        ]
        self._learnt: list[deque[msg.Correction]] = [deque() for _ in uavs]
        self._served = scene.slots.start
        """The first slot whose readings have not been sent."""

    def send(self, radios: Radios | None, next_slot: int) -> None:
        """Publish the readings that are due, once the slots before ``next_slot`` are applied."""
        length = self._settings.timing.slot
        if not self._lockstep:
            for reading in (
                radios.until(next_slot - self._settings.readings.delay) if radios else ()
            ):
                self._publish(reading.uav, reading.slot * length, reading.peer, reading.snr_db)
            return
        while (newest := newest_read(self._settings, self._served)) < next_slot:
            for reading in radios.until(newest) if radios else ():
                self._publish(reading.uav, reading.slot * length, reading.peer, reading.snr_db)
            for signals in self._signals:
                signals.publish(signal_message(self._served * length, 0, math.nan))
            self._served += 1

    def _publish(self, uav: int, time: float, peer: int, snr_db: float) -> None:
        self._signals[uav].publish(signal_message(time, peer, snr_db))

    def awaited(self, slot: int) -> list[str]:
        """Return the topics whose correction for a slot is due, and has not come."""
        if not shows_corrections(self._settings, slot):
            return []
        for learnt, subscription in zip(self._learnt, self._corrections, strict=True):
            learnt.extend(subscription.take())
            while learnt and learnt[0].slot < slot:
                learnt.popleft()
        waiting = zip(self._learnt, self._corrections, strict=True)
        return [subscription.topic for learnt, subscription in waiting if not learnt]

    def corrections(self, slot: int) -> list[Correction | None]:
        """Return what each UAV had learnt, in the slots that show it."""
        if not shows_corrections(self._settings, slot):
            return []
        self.awaited(slot)
        return [
            correction_from(learnt[0]) if learnt and learnt[0].slot == slot else None
            for learnt in self._learnt
        ]
