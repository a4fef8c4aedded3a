"""Other people's names for the columns of a track."""

from __future__ import annotations

import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.tables import Layout

POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
NANOSECONDS = re.compile(r"(.*stamp_)?(nanosecs?|nsecs?)")

_FIELDS = {
    word: field
    for field, words in {
        "": "p t pos position trans translation loc location",
        "q": "q quat quaternion ori orient orientation rot rotation att attitude",
        "v": "v vel velocity",
    }.items()
    for word in words.split()
}
_LENGTH = re.compile(r"(.*?)(?:_(m|cm|mm|ft))?")
_AXIS = re.compile(r"[xyzwijkr0-4](?=_|$)|^[xyzw]")
_COMPASS = {"east": "x", "easting": "x", "north": "y", "northing": "y", "up": "z"}
# Ways to spell a whole quaternion and a whole vector. Who counts from 0 puts the scalar first.
_QUATERNIONS, _VECTORS = ("wxyz", "wijk", "rijk", "0123"), ("xyz", "012")
_SOMETHING_ELSE = re.compile(
    r"(^|_)(ang|angular|cmd|cov|des|desired|err|error|goal|ref|setpoint|sigma|sp|std|target|var)"
    r"(_|$)"
)
_TIME_UNIT = r"(?:_?(?P<unit>s|sec|ms|us|ns))?"
_TIMES = [
    re.compile(pattern + _TIME_UNIT)
    for pattern in (
        r"(.*_)?header_stamp",
        r"(t|time|timestamp)",
        r"((ros|rosbag|sim|gps|unix|utc|epoch|elapsed)_?)?(time|time_?stamp|stamp|ts|secs?|seconds)",
    )
]


class _Candidate(NamedTuple):
    """A column that could be the track's ``name``."""

    name: str
    column: int
    whole: bool
    """Its siblings along the other axes are there too."""
    owner: tuple[str, ...]
    """The words that say whose it is, as ``gt`` does in ``gt_qx``."""
    doubt: int
    """0 for a plain name, as ``pos_x`` is; up to 3 for one with no word for what it holds."""


def recognised(names: Sequence[str]) -> dict[str, list[int]]:
    """Return, for each of a track's columns that is found, the likeliest among these names."""
    by_name = defaultdict(list)
    for candidate in _candidates(names):
        by_name[candidate.name].append(candidate)
    # A pose's position has the same owner as its quaternion.
    owners = [one.owner for one in sorted(by_name.get("qw", ()), key=lambda one: one.doubt)[:1]]

    def rank(one: _Candidate) -> tuple[bool, bool, int]:
        return not one.whole, one.owner not in owners and one.name[0] != "q", one.doubt

    found = {}
    for name, all_of in by_name.items():
        if some := [one for one in all_of if one.doubt < 3 or rank(one)[:2] == (False, False)]:
            found[name] = [one.column for one in some if rank(one) == min(map(rank, some))]
    return found


def names_a_time(names: Sequence[str]) -> bool:
    """Return whether one of the names is a time's."""
    return any(pattern.fullmatch(_words(name)) for name in names for pattern in _TIMES)


def with_track_names(layout: Layout) -> Layout:
    """Return the layout with a track's names for the columns that are understood."""
    # A table's reader takes the index in q[0] for a unit.
    indices = [unit * unit.isdigit() for unit in layout.units]
    given = [name + index for name, index in zip(layout.names, indices, strict=True)]
    names, units = list(layout.names), [unit * (not unit.isdigit()) for unit in layout.units]
    for wanted, columns in recognised(given).items():
        if len(columns) == 1:
            names = ["" if name == wanted else name for name in names]
            names[columns[0]] = wanted
            units[columns[0]] = units[columns[0]] or _without_unit(given[columns[0]])[1]
        elif wanted in POSE:
            rivals = " and ".join(given[column] for column in columns)
            raise InputError(f"columns {rivals} could each be {wanted}; rename the one to use")
    if time := _time_column(layout):
        names = ["" if name == "t" else name for name in names]
        names[time[0]], units[time[0]] = "t", units[time[0]] or time[1]
    for column, words in enumerate(map(_words, layout.names)):
        if words.endswith("header_frame_id"):
            names[column] = "frame_id"
        elif words.endswith("child_frame_id"):
            names[column] = "child_frame_id"
        elif NANOSECONDS.fullmatch(words):
            names[column] = "nanosec"
    return dataclasses.replace(layout, names=tuple(names), units=tuple(units))


def _candidates(names: Sequence[str]) -> Iterator[_Candidate]:
    """Group the names that differ only in their axis, and read each group by its other words."""
    groups: dict[tuple[str, str], list[tuple[str, int]]] = defaultdict(list)
    for column, name in enumerate(names):
        words = _without_unit(name)[0]
        if words[:1].isalpha() and not _SOMETHING_ELSE.search(words):
            words = _COMPASS.get(words, words)
            for at in _AXIS.finditer(words):
                groups[words[: at.start()], words[at.end() :]].append((at[0], column))
    for (before, after), members in groups.items():
        rest, axes = f"{before} {after}".replace("_", " ").split(), {axis for axis, _ in members}
        field, owner, doubt = _field_of(rest)
        ways = [(field, way) for way in (_QUATERNIONS if field == "q" else _VECTORS)]
        if not rest:
            ways.append(("q", "wijk"))
        elif doubt == 3 and "w" in axes:
            ways = [("q", "wxyz")]
        for prefix, way in ways:
            whole = axes >= set(way) and str(len(way)) not in axes
            # A part of a group counts only under a plain name, so that what it lacks can be named.
            if whole or (way.endswith("xyz") and doubt < 2 and axes <= set("xyzw")):
                spelt = dict(zip(way, "wxyz"[-len(way) :], strict=True))
                for axis, column in members:
                    if axis in spelt:
                        yield _Candidate(prefix + spelt[axis], column, whole, owner, doubt)


def _field_of(words: list[str]) -> tuple[str, tuple[str, ...], int]:
    """Return the prefix of a track's names for what the words name, its owner, and the doubt."""
    if not words:
        return "", (), 0
    if words[-1] in _FIELDS:
        return _FIELDS[words[-1]], tuple(words[:-1]), int(len(words) > 1)
    if words[0] in _FIELDS:
        return _FIELDS[words[0]], tuple(words[1:]), 2
    return "", tuple(words), 3


def _time_column(layout: Layout) -> tuple[int, str] | None:
    """Return the best time's column and unit: a message's own stamp, unless it is left at 0."""
    # rostopic echo -p writes nanoseconds, whatever clock they count.
    echoed = any(name.startswith("field.") for name in layout.names)
    names = [re.sub("secs$", "sec", _words(name)) for name in layout.names]
    # Seconds with nanoseconds beside them are a stamp too.
    split = [at for at, name in enumerate(names[1:]) if NANOSECONDS.fullmatch(name)]
    for columns in (split, range(len(names))):
        for pattern in _TIMES:
            for column in columns:
                if found := pattern.fullmatch(names[column]):
                    stamp = layout.first_row[column : column + 1 + (column in split)]
                    if not (echoed and "stamp" in names[column] and set(stamp) == {"0"}):
                        return column, found["unit"] or "ns" * echoed
    return None


def _without_unit(name: str) -> tuple[str, str]:
    found = _LENGTH.fullmatch(_words(name))
    return (found[1], found[2] or "") if found else ("", "")


def _words(name: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", name))
