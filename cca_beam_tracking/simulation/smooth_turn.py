"""A swarm in Smooth-Turn flight that keeps its distance limits by steering.

Each UAV holds a curvature drawn from a normal distribution for an exponentially distributed time
(Wan, Namuduri, Zhou and Fu, IEEE TVT 62(7), 2013), at a rate of climb of its own.

A UAV flies a leg of such a turn only if it could afterwards roll into a holding circle and stay
there for ever, within the limits to every other UAV's plan. All holding circles have one radius,
direction and rate of climb, so the distances between them have a closed form. A UAV that finds
no such leg follows the plan it already has. The limits therefore hold for every seed.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.settings.swarm import FlightSettings
from cca_beam_tracking.simulation.smooth_turn_path import (
    CLIMB,
    CLIMB_ACCELERATION,
    EAST,
    FIELDS,
    HEADING,
    NORTH,
    POSITION,
    ROLL,
    ROLL_RATE,
    TICK,
    UP,
    Motion,
    integrate,
    level_lift,
    motion_within,
)

_BLOCK_TICKS = 100
_BLOCKS_KEPT = 8
_LEG_TICKS = 50
_HOLD_TICKS = 25
_REDRAWS = 3
_PLACEMENT_TRIES = 2000
_CLIMB_ACCELERATION = 0.5  # m/s²
_START_HEIGHT = 100.0  # m
_FOLLOWER_RANGE = 0.75
"""Followers stray no further than this part of the greatest distance: the rest is the leader's
room to turn, without which a large swarm would pin it to its holding circle."""


class SmoothTurnFlight:
    """The true motion of a swarm whose leader is UAV 0, in bounded memory.

    Only the newest few seconds are kept. Asking for an earlier time flies again from the start.
    """

    def __init__(self, settings: FlightSettings, uavs: int, seed: Sequence[int]) -> None:
        self._settings, self._uavs, self._seed = settings, uavs, seed
        self._restart()

    def at(self, times: Floats, uav: int | None = None) -> Motion:
        """Return one UAV's motion, shaped (times, ...), or all UAVs', shaped (times, UAVs, ...)."""
        if np.any(times < 0):
            raise ValueError("the flight starts at time 0")
        index = np.floor(times / TICK + 1e-6).astype(int)
        blocks, offsets = np.divmod(index, _BLOCK_TICKS)
        chosen = slice(None) if uav is None else slice(uav, uav + 1)
        ticks = np.empty((FIELDS, len(times), self._uavs if uav is None else 1))
        for block in np.unique(blocks):
            inside = blocks == block
            ticks[:, inside] = self._block(block)[:, chosen, offsets[inside]].swapaxes(1, 2)
        elapsed = times - index * TICK
        if uav is None:
            return motion_within(ticks, elapsed[:, None], self._settings.speed)
        return motion_within(ticks[..., 0], elapsed, self._settings.speed)

    def _restart(self) -> None:
        rng = np.random.default_rng(self._seed)
        self._coming = _Swarm(self._settings, self._uavs, rng).blocks()
        self._kept: deque[Floats] = deque(maxlen=_BLOCKS_KEPT)
        self._flown = 0

    def _block(self, index: int) -> Floats:
        if index < self._flown - len(self._kept):
            self._restart()
        while self._flown <= index:
            self._kept.append(next(self._coming))
            self._flown += 1
        return self._kept[index - self._flown]


class _Turn(NamedTuple):
    curvature: float
    """Positive to the right [1/m]."""
    climb: float
    ticks: int
    """How much of it is left."""


class _Swarm:
    """Every UAV's plan, and the drawing of new legs."""

    def __init__(self, settings: FlightSettings, uavs: int, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        self._hold_climb = (settings.min_climb + settings.max_climb) / 2
        self._hold_roll = -settings.max_bank
        settling = (settings.max_climb - self._hold_climb) / _CLIMB_ACCELERATION
        if settings.limit_turns:
            settling = max(settling, 2 * settings.max_bank / settings.max_roll_rate)
        else:
            typical = self._roll_for(math.sqrt(settings.curvature_variance), self._hold_climb)
            self._hold_roll = -max(settings.max_bank, typical)
        lift = float(level_lift(settings.speed, self._hold_climb))
        self._hold_radius = settings.speed**2 / (lift * math.tan(-self._hold_roll))
        # Distances are checked once a tick; this covers what can happen in between.
        self._margin = TICK * math.hypot(settings.speed, settings.max_climb - self._hold_climb)
        # By the horizon every plan is in its holding circle. Plans run a leg beyond it, because
        # they are checked against plans that are up to a leg younger.
        self._horizon = _LEG_TICKS + math.ceil(settling / TICK) + 2
        self._elapsed = TICK * np.arange(self._horizon + _LEG_TICKS + 1)
        self._paths = np.zeros((FIELDS, uavs, _BLOCK_TICKS + len(self._elapsed)))
        self._turns = [self._draw_turn(self._draw_climb()) for _ in range(uavs)]
        for uav in range(uavs):
            self._place(uav)

    def blocks(self) -> Iterator[Floats]:
        """Yield the paths flown, block by block, without end."""
        due = np.zeros(len(self._turns), dtype=int)
        while True:
            while due[uav := int(due.argmin())] < _BLOCK_TICKS:
                due[uav] += self._steer(uav, due[uav])
            yield self._paths[..., :_BLOCK_TICKS].copy()
            self._paths = np.roll(self._paths, -_BLOCK_TICKS, axis=-1)
            due -= _BLOCK_TICKS

    def _place(self, uav: int) -> None:
        settings = self._settings
        start = np.zeros(FIELDS)
        start[CLIMB] = self._turns[uav].climb
        start[UP] = _START_HEIGHT
        if uav:
            start[HEADING] = self._paths[HEADING, 0, 0]
        for attempt in range(_PLACEMENT_TRIES):
            # Where room is short, later tries fly parallel to the leader and use the whole sphere.
            freedom = 0.98**attempt
            candidate = start.copy()
            candidate[HEADING] += freedom * self._rng.uniform(-np.pi, np.pi)
            if uav:
                extent = settings.max_distance * (1 - freedom * np.array((0.5, 0.5, 0.85)))
                candidate[POSITION] += self._rng.uniform(-extent, extent)
            plan = self._plan(candidate, self._turns[uav], 0)
            if uav == 0 or self._keeps_limits(plan, 0, np.arange(uav), settings.max_distance):
                self._paths[:, uav, : plan.shape[1]] = plan
                return
        raise InputError(
            f"{len(self._turns) - 1} followers do not fit {settings.min_distance:g} m apart within "
            f"{settings.max_distance:g} m of the leader; raise flight.max_distance, or lower "
            "flight.min_distance"
        )

    def _steer(self, uav: int, now: int) -> int:
        """Give one UAV its next leg, and return the leg's length in ticks."""
        state = self._paths[:, uav, now]
        others = np.delete(np.arange(len(self._turns)), uav)
        reach = self._allowed_reach(uav, now)
        turn = self._turns[uav]
        if turn.ticks == 0:
            turn = self._draw_turn(turn.climb)
        for _ in range(1 + _REDRAWS):
            leg = min(turn.ticks, _LEG_TICKS)
            plan = self._plan(state, turn, leg)
            if self._keeps_limits(plan, now, others, reach):
                self._turns[uav] = turn._replace(ticks=turn.ticks - leg)
                break
            turn = self._draw_turn(self._draw_climb())
        else:
            leg, plan = _HOLD_TICKS, self._plan(state, turn, 0)
            self._turns[uav] = turn
        self._paths[:, uav, now : now + plan.shape[1]] = plan
        return leg

    def _draw_climb(self) -> float:
        return self._rng.uniform(self._settings.min_climb, self._settings.max_climb)

    def _draw_turn(self, climb: float) -> _Turn:
        curvature = self._rng.normal(0, math.sqrt(self._settings.curvature_variance))
        duration = self._rng.exponential(self._settings.turn_duration)
        return _Turn(curvature, climb, max(1, round(duration / TICK)))

    def _roll_for(self, curvature: float, climb: float) -> float:
        speed = self._settings.speed
        return math.atan(speed**2 * curvature / level_lift(speed, climb))

    def _plan(self, state: Floats, turn: _Turn, leg: int) -> Floats:
        """Return the path that flies ``leg`` ticks of a turn and then holds."""
        settings = self._settings
        path = np.zeros((FIELDS, len(self._elapsed)))
        path[:ROLL, 0] = state[:ROLL]
        path[CLIMB] = self._ramps(
            state[CLIMB], turn.climb, leg, self._hold_climb, _CLIMB_ACCELERATION
        )
        path[CLIMB_ACCELERATION, :-1] = np.diff(path[CLIMB]) / TICK
        roll = self._roll_for(turn.curvature, turn.climb)
        if settings.limit_turns:
            roll = min(max(roll, -settings.max_bank), settings.max_bank)
            path[ROLL] = self._ramps(
                state[ROLL], roll, leg, self._hold_roll, settings.max_roll_rate
            )
            path[ROLL_RATE, :-1] = np.diff(path[ROLL]) / TICK
        else:
            path[ROLL, :leg], path[ROLL, leg:] = roll, self._hold_roll
        integrate(path, settings.speed)
        return path

    def _ramps(self, start: float, first: float, leg: int, then: float, rate: float) -> Floats:
        """Move at ``rate`` toward ``first`` for ``leg`` ticks, and from there toward ``then``."""
        change = rate * self._elapsed
        values = start + np.copysign(np.minimum(change, abs(first - start)), first - start)
        gap = then - values[leg]
        values[leg:] = values[leg] + np.copysign(
            np.minimum(change[: len(change) - leg], abs(gap)), gap
        )
        return values

    def _allowed_reach(self, uav: int, now: int) -> float:
        greatest = self._settings.max_distance
        if uav == 0:
            return greatest
        _, present = self._distance_range(self._paths[:, uav, now:], now, np.array([0]))
        return min(max(present[0] + self._margin, _FOLLOWER_RANGE * greatest), greatest)

    def _keeps_limits(self, plan: Floats, now: int, others: np.ndarray, reach: float) -> bool:
        least, greatest = self._distance_range(plan, now, others)
        farthest = greatest[0] if others[0] == 0 else greatest.max()
        return bool(
            least.min() >= self._settings.min_distance + self._margin
            and farthest <= reach - self._margin
        )

    def _distance_range(self, plan: Floats, now: int, others: np.ndarray) -> tuple[Floats, Floats]:
        """Return the least and greatest distance, from now on, to each of the others' plans."""
        end = self._horizon
        apart = self._paths[POSITION, others, now : now + end] - plan[POSITION, None, :end]
        squares = np.einsum("ijk,ijk->jk", apart, apart)
        # In the holding circles, the horizontal offset is a fixed vector plus a turning one.
        headings = self._paths[HEADING, others, now + end - 1]
        turning = np.exp(1j * headings) - np.exp(1j * plan[HEADING, end - 1])
        turning *= -1j * self._hold_radius
        fixed = np.abs(apart[EAST, :, -1] + 1j * apart[NORTH, :, -1] - turning)
        height = apart[UP, :, -1]
        return (
            np.minimum(np.sqrt(squares.min(axis=1)), np.hypot(fixed - np.abs(turning), height)),
            np.maximum(np.sqrt(squares.max(axis=1)), np.hypot(fixed + np.abs(turning), height)),
        )
