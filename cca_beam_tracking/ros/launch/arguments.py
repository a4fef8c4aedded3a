"""The launch arguments of a simulated or replayed run."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.spelling import did_you_mean
from cca_beam_tracking.settings import Settings, load_settings
from cca_beam_tracking.settings.declaration import Declaration

_SHORTHANDS = ("followers", "duration", "seed")
COMPOSED_ARGUMENT = Declaration(False, "Run each UAV's three nodes in one process.")
_SHARED = {
    "seed": Declaration("", "Seed of every random draw; the config's, 0, if empty."),
    "config": Declaration("default", "A preset such as default or paper, or a YAML file."),
    "out": Declaration("", "The folder for results; a new one in ./results if empty."),
    "overwrite": Declaration(False, "Replace earlier results in that folder."),
    "realtime": Declaration(False, "Run on the wall clock, and count missed deadlines."),
    "record": Declaration(False, "Write an MCAP bag of the run, which replays, among the results."),
    "composed": COMPOSED_ARGUMENT,
}
SWARM_ARGUMENTS = {
    "followers": Declaration("", "Followers in the swarm; the config's, 2, if empty."),
    "duration": Declaration("", "Length of the flight in seconds; the config's, 20, if empty."),
    **_SHARED,
}
REPLAY_ARGUMENTS = {
    "flights": Declaration("", "Logs with commas between: the leader's, then each follower's."),
    "truth": Declaration("", "What each vehicle really did: a file for each, in the same order."),
    **_SHARED,
}


class Request(NamedTuple):
    """What the user asked for."""

    settings: Settings
    flights: tuple[str, ...]
    out: str | None
    overwrite: bool
    realtime: bool
    record: bool
    truth: tuple[str, ...] = ()
    composed: bool = False

    @property
    def name(self) -> str:
        """The ``cca-beam`` command that does the same in process."""
        return "replay" if self.flights else "sim"


def read_arguments(
    given: Mapping[str, str], declared: Mapping[str, Declaration]
) -> tuple[dict[str, object], dict[str, str]]:
    """Return the declared arguments' values, and the settings given by their dotted keys."""
    values = {name: declaration.default for name, declaration in declared.items()}
    overrides = {}
    for name, text in given.items():
        if "." in name:
            overrides[name] = text
        elif name not in declared:
            raise InputError(f"unknown argument {name!r}; {did_you_mean(name, declared)}")
        else:
            try:
                values[name] = declared[name].convert(text)
            except InputError as error:
                raise InputError(f"argument {name}: {error}") from None
    return values, overrides


def read_request(given: Mapping[str, str], declared: Mapping[str, Declaration]) -> Request:
    """Check the arguments of a simulated or replayed run."""
    values, overrides = read_arguments(given, declared)
    overrides |= {f"sim.{name}": str(values[name]) for name in _SHORTHANDS if values.get(name)}
    flights, truth = (_paths(str(values.get(name, ""))) for name in ("flights", "truth"))
    if "flights" in declared and not flights:
        raise InputError("argument flights: name the logs, as in flights:=leader.csv,follower.csv")
    return Request(
        load_settings(str(values["config"]), overrides),
        flights,
        str(values["out"]) or None,
        overwrite=bool(values["overwrite"]),
        realtime=bool(values["realtime"]),
        record=bool(values["record"]),
        truth=truth,
        composed=bool(values["composed"]),
    )


def _paths(text: str) -> tuple[str, ...]:
    # A shell does not expand a ~ in the middle of a word.
    return tuple(str(Path(part.strip()).expanduser()) for part in text.split(",") if part.strip())
