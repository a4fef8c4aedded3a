"""From the logs that a user names to the tracks of a swarm."""

from __future__ import annotations

import dataclasses
import functools
import logging
from collections.abc import Sequence
from pathlib import Path

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.flight import Flight, choose_vehicle, read_flight
from cca_beam_tracking.logs.formats import log_warnings, naming, open_log
from cca_beam_tracking.logs.ground_truth import true_vehicle, truth_settings, with_truth
from cca_beam_tracking.logs.log import Log, Vehicle
from cca_beam_tracking.logs.placing import PlacedTrack, place
from cca_beam_tracking.settings import Settings

_LOG = logging.getLogger(__name__)
_OPTION = "the setting replay.vehicles"


def read_swarm(
    paths: Sequence[Path], settings: Settings, truth: Sequence[Path] = ()
) -> list[PlacedTrack]:
    """Read and align the vehicles, the leader first, and log each warning once."""
    logs: dict[Path, Log] = {}

    def opened(path: Path, settings: Settings) -> Log:
        with naming(path):
            if (key := path.resolve()) not in logs:
                logs[key] = open_log(path, settings)
        return logs[key]

    @functools.cache
    def read(log: Log, vehicle: Vehicle) -> Flight:
        with naming(log.path):
            return read_flight(log, vehicle)

    try:
        chosen = _choose([opened(path, settings) for path in paths], settings)
        flights = [
            dataclasses.replace(read(*one), name=name)
            for one, name in zip(chosen, _names(chosen), strict=True)
        ]
        true_logs = [opened(path, truth_settings(settings, flights)) for path in truth]
        for uav, true_log in enumerate(_one_each(true_logs, len(chosen))):
            with naming(true_log.path):
                vehicle = true_vehicle(true_log, chosen[uav][1].name)
            if (true_log, vehicle) == chosen[uav]:
                true_log.warn("it holds no truth but its own estimate, which is scored as such")
                continue
            true_flight, same = read(true_log, vehicle), true_log is chosen[uav][0]
            with naming(true_log.path):
                flights[uav] = with_truth(flights[uav], true_flight, true_log, same_log=same)
        for log, _ in chosen:
            if log.truth and not truth:
                log.warn(
                    f"its simulator's truth ({log.truth.source}) is not used; to score against "
                    "it, name the log again after --truth, or in truth:="
                )
    finally:
        for log in logs.values():
            log_warnings(log)
    placed = place(flights, settings)
    replay = settings.replay
    by_hand = replay.align_time == "start" or replay.time_shifts
    booted = [f for f in flights if not f.utc and (f.origin or f.own_origin)]
    if booted and len({log for log, _ in chosen}) > 1 and not by_hand:
        _LOG.warning(
            "there is no UTC for %s, so the logs' own clocks are taken to agree "
            "(settings replay.align_time and replay.time_shifts)",
            ", ".join(flight.name for flight in booted),
        )
    return placed


def _choose(logs: Sequence[Log], settings: Settings) -> list[tuple[Log, Vehicle]]:
    replay = settings.replay
    names = [name.strip() for name in replay.vehicles.split(",")] if replay.vehicles else []
    if len(logs) == 1:
        with naming(logs[0].path):
            names = names or [vehicle.name for vehicle in logs[0].vehicles()] or [""]
        logs = [logs[0]] * len(names)
    if names and len(names) != len(logs):
        raise InputError(
            f"setting replay.vehicles takes one name for each of the {len(logs)} logs, and has "
            f"{len(names)}; a log with one vehicle may have an empty name, as in ',uav2'"
        )
    chosen = []
    for log, name in zip(logs, names or [""] * len(logs), strict=True):
        with naming(log.path):
            chosen.append((log, choose_vehicle(log, name, _OPTION)))
    followers = len(chosen) - 1 + bool(replay.site or replay.site_geodetic)
    if followers < 1:
        raise InputError(
            "a link needs two ends, and there is one vehicle: name another log, or the same one "
            "again with replay.offsets='0,0,0;50,0,0', or add a ground site with "
            "replay.site=100,0,2"
        )
    return chosen


def _one_each(truths: list[Log], vehicles: int) -> list[Log]:
    if len(truths) == 1 and len(truths[0].vehicles()) > 1:
        return truths * vehicles
    if len(truths) not in (0, vehicles):
        raise InputError(
            f"the truth takes one file for each of the {vehicles} vehicles, the leader's first, "
            f"and has {len(truths)}"
        )
    return truths


def _names(chosen: Sequence[tuple[Log, Vehicle]]) -> list[str]:
    names = [v.name if len(log.vehicles()) > 1 else log.path.stem or v.name for log, v in chosen]
    return [f"{name} ({uav})" if names.count(name) > 1 else name for uav, name in enumerate(names)]
