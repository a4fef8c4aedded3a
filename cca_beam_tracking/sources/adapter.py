"""What all sources have in common: choosing among topics, time, resets and faults."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from cca_beam_tracking.common.health import REPORTED_FOR
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion.frames import variance_axes
from cca_beam_tracking.motion.state import MotionSample, WorldFrame
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources import faults
from cca_beam_tracking.sources.accuracy import Floors
from cca_beam_tracking.sources.faults import Fault
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.physics.checks import TWINS, Physics
from cca_beam_tracking.sources.physics.holds import Twins
from cca_beam_tracking.sources.reading import QUANTITIES, Reading, is_usable, unit_quaternion
from cca_beam_tracking.sources.timing import Repeats, StampClock
from cca_beam_tracking.sources.world import World

AUTOPILOTS = ("px4", "mavros", "ardupilot", "mavlink")
AXES_SETTINGS = ("body_axes", "world_axes", "yaw_offset")


class Adapter:
    """Turns one UAV's messages into samples on the receiver's clock, in the swarm's frame.

    Each quantity comes from the earliest of :attr:`inputs` that has ever given it, so that two
    estimates are never mixed. ``kind`` is one of ``source.kind``'s. A log's samples are checked
    against physics and moved by ``source.delay`` once it has been read whole; live ones, here.
    """

    def __init__(
        self, inputs: Sequence[Input], settings: SourceSettings, kind: str, *, live: bool = True
    ) -> None:
        self.inputs = tuple(inputs)
        self.world = World(settings)
        self.fault_counts: Counter[Fault] = Counter()
        self._settings, self._kind, self._live = settings, kind, live
        self._ranks = {entry.topic: rank for rank, entry in enumerate(inputs)}
        self._best = dict.fromkeys(QUANTITIES, len(inputs))
        self._started: float | None = None
        self._restart()

    def _restart(self) -> None:
        self._received = -math.inf
        self._rates: dict[str, Floats] = {}
        self._physics, self._twins = Physics(live=True), Twins()
        self._clocks: dict[str, StampClock] = defaultdict(
            lambda: StampClock(
                self._clocks.values(),
                live=self._live,
                foreign=self._live and self._kind == "ardupilot",
            )
        )
        self._repeats: dict[tuple[str, str], Repeats] = defaultdict(Repeats)
        self._resets: dict[str, object] = {}
        self._heard: dict[str, float] = {}
        self._newest: dict[str, tuple[float, float]] = {}
        self._given: dict[str, float] = {}
        self._met: dict[Fault, float] = {}

    @functools.cached_property
    def floors(self) -> Floors:
        """The floors on accuracy. A pose in a shared frame is motion capture, and has none."""
        captured = self.world.shared and self._kind not in AUTOPILOTS
        return Floors(self._settings, "none" if captured else "gps")

    def needs(self, topic: str) -> bool:
        """Whether an input still matters. Once it does not, it never will again."""
        rank = self._ranks[topic]
        gives = self.inputs[rank].gives or ("position",)
        return self.inputs[rank].assists or any(rank <= self._best[name] for name in gives)

    def receive(self, topic: str, message: Any, received: float | None) -> MotionSample | None:
        """Return what is new and usable in a message.

        Parameters
        ----------
        topic
            The input's own :attr:`Input.topic`, whichever of its names the message came by.
        received
            When it arrived [s]; None where the stamps are the only clock.
        """
        rank = self._ranks[topic]
        if (reading := self.inputs[rank].reading(message)) is None:
            self._note(topic, *faults.UNREADABLE, self._received if received is None else received)
            return None
        if reading.is_empty():
            return None
        now = (reading.stamp or self._received) if received is None else received
        if now < self._received - 1.0:
            self._restart()
        self._received = self._heard[topic] = now
        if reading.origin and reading.position is None and not self.inputs[rank].gives:
            self.world.origin = reading.origin
            return None
        if reading.fix:
            self.floors.note(now, reading.fix)
        self._screen(reading, rank)
        sample = None
        if any(getattr(reading, name) is not None for name in QUANTITIES):
            sample = self._sample(topic, reading, received)
        for fault, cause in reading.faults:
            self._note(topic, fault, cause, now)
        return sample

    def _note(self, topic: str, fault: str, cause: str, now: float) -> None:
        self._met[Fault(topic, fault, cause)] = now
        self.fault_counts[Fault(topic, fault, cause)] += 1

    def faults(self, now: float, timeout: float) -> list[Fault]:
        """Return the faults met lately, and why position or attitude is ``timeout`` [s] late."""
        if self._started is None or now < self._started:
            self._started = now
        lacking = [
            name
            for name in ("position", "attitude")
            if now - self._given.get(name, self._started) > timeout
        ]
        wanted = [
            entry.topic
            for rank, entry in enumerate(self.inputs)
            if any(name in entry.gives and rank <= self._best[name] for name in lacking)
        ]
        found = [
            dataclasses.replace(fault, blocking=fault.topic in wanted)
            for fault, met in self._met.items()
            if abs(now - met) <= REPORTED_FOR and (fault.topic in wanted or self._matters(fault))
        ]
        silent = [topic for topic in wanted if now - self._heard.get(topic, -math.inf) > timeout]
        found += [Fault(topic, *faults.SILENT, blocking=True) for topic in silent]
        idle = self._settings.changed(*AXES_SETTINGS) if self._kind in AUTOPILOTS else []
        cause = "an autopilot's axes are known; give the array's own in mount_rotation"
        topic = self.inputs[min(self._best["attitude"], len(self.inputs) - 1)].topic
        return found + [Fault(topic, f"source.{name} does not apply", cause) for name in idle]

    def _matters(self, fault: Fault) -> bool:
        """Whether a fault concerns an input in use, not one that merely stands by."""
        rank = self._ranks[fault.topic]
        refusal = (fault.fault, fault.cause) in (faults.NO_ORIGIN, faults.NOT_LOCAL)
        gives = ("position",) if refusal else self.inputs[rank].gives
        return any(self._best[name] in (rank, len(self.inputs)) for name in gives)

    def _screen(self, reading: Reading, rank: int) -> None:
        """Take out of a reading what is unusable, and what a better input gives."""
        if reading.position_disowned and self._live:
            self._best["position"] = min(self._best["position"], rank)
        for name in QUANTITIES:
            value = getattr(reading, name)
            if value is None:
                continue
            if name not in self.inputs[rank].gives or rank > self._best[name]:
                value = None
            elif name == "attitude":
                if (value := unit_quaternion(value)) is None:
                    reading.faults.append(("its quaternion is zero or NaN", "no estimate yet"))
            elif not is_usable(value):
                value = None
                if name == "position":
                    reading.faults.append(("its position is NaN or out of range", "no estimate"))
                elif self._best[name] == rank:
                    # Some sources mark what they never measure as NaN, which is no fault.
                    fault = f"its {name.replace('_', ' ')} is NaN or out of range"
                    reading.faults.append((fault, "the sensor or its estimator has failed"))
            elif name == "position" and not self.world.can_place(reading):
                value = None
                reading.faults.append(faults.NOT_LOCAL if self.world.shared else faults.NO_ORIGIN)
            setattr(reading, name, value)
            if value is not None:
                self._best[name] = rank

    def _time(self, topic: str, reading: Reading, received: float) -> float | None:
        """Return when a reading was measured; None if it has been seen before."""
        stamp, since = self._newest.get(topic, (math.nan, received))
        if reading.stamp <= 0:
            if stamp <= 0:  # One such stamp is no fault: a simulation's clock starts at 0.
                reading.faults.append(faults.NO_STAMP)
            self._newest[topic] = reading.stamp, received
            return received
        if reading.stamp == stamp:
            if received - since > 1.0:
                reading.faults.append(faults.STUCK)
            return None
        self._newest[topic] = reading.stamp, received
        time = self._clocks[topic].time(reading.stamp, received)
        if self._clocks[topic].is_far_off:
            reading.faults.append(faults.OTHER_CLOCK)
        return time

    def _sample(self, topic: str, reading: Reading, received: float | None) -> MotionSample | None:
        # Before the stamp is judged, since two publishers may give the same.
        if reading.position is not None and self._twins.add(self._physics.metres(reading.position)):
            reading.faults.append(TWINS)
        time = reading.stamp if received is None else self._time(topic, reading, received)
        if time is None:
            return None
        if self._live:
            time -= self._settings.delay
            self._check(time, reading)
        for name in ("velocity", "angular_velocity"):
            if (rate := getattr(reading, name)) is not None:
                self._rates[name] = rate
        if received is not None and not self._drop_repeats(topic, time, reading):
            return None
        self._add_errors(topic, reading)
        if (sample := self.world.sample(time, reading)) is None:
            return None
        steps = {}
        if sample.position is not None:
            marks = topic, reading.position_resets, reading.origin or self.world.origin
            steps["position_reset"] = self._stepped("position", marks)
        if sample.attitude is not None:
            steps["attitude_reset"] = self._stepped("attitude", (topic, reading.attitude_resets))
        return dataclasses.replace(sample, **steps) if any(steps.values()) else sample  # type: ignore[arg-type]

    def _check(self, time: float, reading: Reading) -> None:
        """Mend or take out what contradicts physics, and name it."""
        physics = self._physics
        false = QUANTITIES if TWINS in reading.faults else physics.observe(time, reading)
        if false and TWINS not in reading.faults:
            frozen = "position" in false and physics.holds["position"].repeated
            reading.faults.append(faults.FROZEN if frozen else faults.PLACEHOLDER)
        elif all(held.never_left_filler for held in physics.holds.values()):
            reading.faults.append(faults.NEVER_SET)
        vars(reading).update(dict.fromkeys(QUANTITIES if "position" in false else false))
        for name, finding in physics.findings().items():
            # An autopilot's axes are known, and a tailsitter's nose does point up.
            known = name == "attitude" and self._kind in AUTOPILOTS
            if getattr(reading, name) is not None and not known:
                reading.faults.append(finding)
        vars(reading).update(physics.changes(reading))

    def _add_errors(self, topic: str, reading: Reading) -> None:
        """Raise the variances to their floors, and add the motion within the stamp's error."""
        level = up = None
        if reading.earth_fixed and isinstance(reading.position, np.ndarray):
            level = variance_axes(WorldFrame.EARTH, reading.position)
            up = level[:, 2]
        vars(reading).update(self.floors.changes(self._received, reading, up))
        if not self._live or not (error := self._stamp_error(topic, reading)):
            return
        for name, rate_name in (("position", "velocity"), ("attitude", "angular_velocity")):
            if getattr(reading, name) is not None:
                rate = self._rates.get(rate_name, self._physics.holds[name].rate)
                if level is not None and name == "position":
                    rate = np.dot(rate, level)
                stated = getattr(reading, f"{name}_variance")
                moved = (error * np.asarray(rate)) ** 2
                setattr(reading, f"{name}_variance", moved if stated is None else moved + stated)

    def _stamp_error(self, topic: str, reading: Reading) -> float:
        """Return how far a live sample's time may be off [s]."""
        if reading.stamp_error is not None:
            return reading.stamp_error
        unknown = self._settings.delay_error
        explained, clock = self._settings.delay, self._clocks[topic]
        if reading.stamp > 0 and not clock.offset and self._kind != "ardupilot":
            # Nothing arrives before it is measured, so such a clock is at least that far off.
            early = max(-clock.least_lag, 0.0)
            if self._kind != "mavros":
                return early
            # MAVROS stamps on arrival at first. Once it does not, the lag shows the link's delay.
            unknown, explained = unknown + early, explained + max(clock.least_lag, 0.0)
        return max(unknown - explained, unknown / 4)

    def _drop_repeats(self, topic: str, time: float, reading: Reading) -> bool:
        """Take repeated values out of a reading, and return whether anything is left."""
        left = False
        for name in QUANTITIES:
            if (value := getattr(reading, name)) is not None:
                value = value.tolist() if isinstance(value, np.ndarray) else value
                repeats = self._repeats[topic, name]
                repeated = repeats.is_repeat(time, value, stamped=reading.stamp > 0)
                if name == "position" and self._is_stale(repeats.frozen_for(time)):
                    reading.faults.append(faults.FROZEN)
                    repeated = True
                if repeated:
                    setattr(reading, name, None)
                left |= not repeated
        return left

    def _is_stale(self, frozen_for: float) -> bool:
        return frozen_for > 0.25 and math.hypot(*self._rates.get("velocity", ())) > 2.0

    def _stepped(self, name: str, marks: object) -> bool:
        self._given[name] = self._received
        before, self._resets[name] = self._resets.get(name, marks), marks
        return before != marks
