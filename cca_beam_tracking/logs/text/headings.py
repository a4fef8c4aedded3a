"""Other people's names for the columns of a track."""

from __future__ import annotations

import dataclasses
import re
from collections import defaultdict
from collections.abc import Sequence

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.tables import Layout

POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")

_WORDS = {
    "": "p|t|pos|position|trans|translation|loc|location",
    "q": "q|quat|quaternion|ori|orient|orientation|rot|rotation|att|attitude",
    "v": "v|vel|velocity",
}
_UNIT = r"(?:_(?P<unit>m|cm|mm|ft))?"
_VECTORS = [
    (field, re.compile(pattern + _UNIT))
    for field, words in _WORDS.items()
    for pattern in (rf"(.*_)?({words})_?(?P<axis>[xyzw])", rf"(?P<axis>[xyzw])_?({words})")
] + [
    ("", re.compile(rf"(?P<axis>[xyz]|east|north|up){_UNIT}")),
    # Those who count a quaternion's parts from 0 put the scalar first.
    ("q", re.compile(rf"(.*_)?(q|quat)_?(?P<axis>[0-3]){_UNIT}")),
]
_AXES = {"east": "x", "north": "y", "up": "z", "0": "w", "1": "x", "2": "y", "3": "z"}
_SOMETHING_ELSE = re.compile(
    r"(^|_)(ang|angular|cmd|cov|des|desired|err|error|goal|ref|setpoint|sp|std|target|var)_"
)
_TIME_UNIT = r"(?:_?(?P<unit>s|sec|ms|us|ns))?"
_TIMES = [
    re.compile(pattern + _TIME_UNIT)
    for pattern in (
        r"(.*_)?header_stamp",
        r"(t|time|timestamp)",
        r"((ros|sim|unix|utc|epoch|elapsed)_?)?(time|time_?stamp|stamp|ts|secs?|seconds)",
    )
]
_NANOSECONDS = re.compile(r"(.*stamp_)?(nanosec|nsecs?)")


def meaning(name: str) -> tuple[str, str]:
    """Return the track's column that a name stands for, and any unit in it; or else nothing."""
    words = _words(name)
    if not _SOMETHING_ELSE.search(words):
        for field, pattern in _VECTORS:
            if found := pattern.fullmatch(words):
                return field + _AXES.get(found["axis"], found["axis"]), found["unit"] or ""
    return "", ""


def names_a_time(names: Sequence[str]) -> bool:
    """Return whether one of the names is a time's."""
    return any(pattern.fullmatch(_words(name)) for name in names for pattern in _TIMES)


def with_track_names(layout: Layout) -> Layout:
    """Return the layout with a track's names for the columns that are understood."""
    names, units = list(layout.names), list(layout.units)
    candidates = defaultdict(list)
    for column, name in enumerate(layout.names):
        candidates[meaning(name)[0]].append(column)
    from_one = any(re.fullmatch(r"(.*_)?(q|quat)_?4", _words(name)) for name in names)
    for wanted, columns in candidates.items():
        if not wanted or wanted in layout.names or (from_one and wanted.startswith("q")):
            continue
        if len(columns) == 1:
            names[columns[0]] = wanted
            units[columns[0]] = units[columns[0]] or meaning(layout.names[columns[0]])[1]
        elif wanted in POSE:
            rivals = " and ".join(layout.names[column] for column in columns)
            raise InputError(f"columns {rivals} could each be {wanted}; rename the one to use")
    if time := _time_column(layout):
        names = ["" if name == "t" else name for name in names]
        names[time[0]], units[time[0]] = "t", units[time[0]] or time[1]
    for column, words in enumerate(map(_words, layout.names)):
        if words.endswith("header_frame_id"):
            names[column] = "frame_id"
        elif time and column == time[0] + 1 and _NANOSECONDS.fullmatch(words):
            names[column] = "nanosec"
    return dataclasses.replace(layout, names=tuple(names), units=tuple(units))


def _time_column(layout: Layout) -> tuple[int, str] | None:
    """Return the best time's column and unit: a message's own stamp, unless it is left at 0."""
    # rostopic echo -p writes nanoseconds, whatever clock they count.
    echoed = any(name.startswith("field.") for name in layout.names)
    for pattern in _TIMES:
        for column, words in enumerate(map(_words, layout.names)):
            if found := pattern.fullmatch(re.sub("secs$", "sec", words)):
                unset = echoed and "stamp" in words and layout.first_row[column:][:1] == ("0",)
                if not unset:
                    return column, found["unit"] or "ns" * echoed
    return None


def _words(name: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", name))
