"""Checks on what a tracker's host hands it. A fault here is the program's, and raises."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.motion.state import MotionSample, WorldFrame

_SIZES = {
    "position": 3,
    "attitude": 4,
    "velocity": 3,
    "angular_velocity": 3,
    "acceleration": 3,
    "position_variance": 3,
    "attitude_variance": 3,
}


def checked_role(role: object) -> Role:
    """Return the role that a word names."""
    try:
        return Role(role)
    except ValueError:
        raise InputError(
            f"the role is {role!r}, which is neither 'leader' nor 'follower'"
        ) from None


def checked_id(name: str, uav: object) -> int:
    """Return a UAV's id, which fills one byte of a packet."""
    if isinstance(uav, bool) or not isinstance(uav, numbers.Integral) or not 0 <= int(uav) <= 255:
        raise InputError(f"{name}: {uav!r} is not a UAV's id, a whole number from 0 to 255")
    return int(uav)


def checked_peers(uav: int, role: Role, peers: object) -> list[int]:
    """Return the ids of a leader's followers, or of a follower's one leader."""
    if isinstance(peers, (str, bytes)) or not isinstance(peers, Iterable):
        raise InputError(f"peers: {peers!r} is not a list of ids, such as [1, 2]")
    ids = [checked_id("peers", peer) for peer in peers]
    if not ids or len({uav, *ids}) <= len(ids):
        raise InputError(f"peers: name each once, and not this UAV's own id, {uav}")
    if role is Role.FOLLOWER and len(ids) > 1:
        raise InputError(f"peers: a follower has one, its leader, not {len(ids)}")
    return ids


def checked_number(name: str, value: object) -> float:
    """Return any real number, NumPy's too, as a float. It may be NaN."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not isinstance(value, (float, numbers.Real)):
        raise InputError(f"{name} is {value!r}, which is not a number")
    return float(value)


def checked_time(time: object) -> float:
    """Return a time on the host's own clock [s]."""
    seconds = checked_number("the time", time)
    if not math.isfinite(seconds):
        raise InputError(f"the time is {seconds}, which is not finite")
    return seconds


def checked_sample(sample: object) -> MotionSample:
    """Return a sample with arrays of its own, so that the host may reuse its buffers.

    Only shapes are checked. Sensors do give NaN, and the publisher drops and counts that.
    """
    if not isinstance(sample, MotionSample):
        raise InputError(f"a sample must be a MotionSample, not a {type(sample).__name__}")
    vectors: dict[str, Any] = {}
    for name, size in _SIZES.items():
        if (given := getattr(sample, name)) is None:
            continue
        try:
            vectors[name] = vector = np.array(given, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"a sample's {name} takes {size} numbers, not {given!r}") from None
        if vector.shape != (size,):
            raise InputError(f"a sample's {name} takes {size} numbers, not shape {vector.shape}")
    try:
        frame = WorldFrame(sample.frame)
    except ValueError:
        raise InputError(f"a sample's frame is {sample.frame!r}, and not 0, 1 or 2") from None
    return MotionSample(
        checked_number("a sample's time", sample.time),
        position_reset=bool(sample.position_reset),
        attitude_reset=bool(sample.attitude_reset),
        frame=frame,
        **vectors,
    )
