"""Poses in text: track CSV, TUM and EuRoC."""

from __future__ import annotations

import dataclasses
import functools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.tables import Layout, find_bare_layout, find_layout
from cca_beam_tracking.logs.log import Event, Vehicle
from cca_beam_tracking.logs.text import headings
from cca_beam_tracking.logs.text.log import LENGTHS, SPEEDS, TIMES, TextLog
from cca_beam_tracking.motion.origin import Origin
from cca_beam_tracking.motion.state import MotionSample, WorldFrame
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.sources.axes import NamedAxes
from cca_beam_tracking.sources.physics.frames import is_earth_fixed
from cca_beam_tracking.sources.reading import level_variance, unit_quaternion

TRACK_COLUMNS = {
    "position": ("x", "y", "z"),
    "attitude": ("qx", "qy", "qz", "qw"),
    "velocity": ("vx", "vy", "vz"),
    "angular_velocity": ("wx", "wy", "wz"),
    "acceleration": ("world_ax", "world_ay", "world_az"),
    "position_variance": ("var_x", "var_y", "var_z"),
    "attitude_variance": ("var_rx", "var_ry", "var_rz"),
}
RESET_COLUMNS = ("position_reset", "attitude_reset")
ORIGIN_COLUMNS = ("origin_latitude", "origin_longitude")
ORIGIN_HEIGHTS = {False: "origin_height_ellipsoid", True: "origin_height_sea_level"}

_TIME_NAMES = ("t", "time", "timestamp", "time_s")
_VEHICLE_NAMES = ("vehicle", "uav")
_LIKELY_VEHICLE_NAMES = (
    *(f"{word}{end}" for word in ("drone", "robot", "agent") for end in ("", "_id")),
    *("vehicle_id", "uav_id", "sysid", "child_frame_id"),
)
"""These tell vehicles apart, but a lone vehicle keeps its file's name."""
_UNITS = {
    "position": LENGTHS,
    "velocity": SPEEDS,
    "angular_velocity": {
        **dict.fromkeys(("rad/s", "rad s^-1", "rad/sec"), 1.0),
        **dict.fromkeys(("deg/s", "°/s", "deg/sec"), math.pi / 180),
    },
}
_MAX_VEHICLES = 256
# By their number of values: PoseStamped, PoseWithCovarianceStamped, TransformStamped, Odometry.
_ECHOED_FRAMES = {
    **dict.fromkeys((10, 46), ("frame_id",)),
    **dict.fromkeys((11, 89), ("frame_id", "child_frame_id")),
}
_NUMBER = re.compile(r"[-+.\d]")


class _PoseTable(TextLog):
    """A time, a position and a quaternion in each row."""

    columns: dict[str, tuple[str, ...]]
    """The names of each field's columns."""

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(path, settings)
        table = self.table
        self._time = self.required(*_TIME_NAMES)
        self._time_scale = self.scale(self._time, TIMES)
        beside = "".join(table.layout.names[self._time + 1 :][:1])
        self._nanoseconds = self._time + 1 if headings.NANOSECONDS.fullmatch(beside) else None
        self._vehicle = table.column(*_VEHICLE_NAMES, *_LIKELY_VEHICLE_NAMES)
        self._resets = {n: at for n in RESET_COLUMNS if (at := table.column(n)) is not None}
        self._fields = {}
        for field, names in self.columns.items():
            if field in ("position", "attitude") or set(names) <= set(table.layout.names):
                columns = [self.required(name) for name in names]
                units = _UNITS.get(field)
                self._fields[field] = [(c, self.scale(c, units) if units else 1.0) for c in columns]
        # Blanks cannot mark an empty cell: the values after it would land in other columns.
        self._least_cells = 0
        if table.layout.separator == " ":
            self._least_cells = 1 + max(at for field in self._fields.values() for at, _ in field)
        # A table that convert wrote has been turned by source.yaw_offset already.
        self._axes = NamedAxes(dataclasses.replace(self.settings.source, yaw_offset=0.0))
        self._frame = table.column("frame_id")
        self._on_earth = False

    @classmethod
    def find_layout(cls, head: bytes) -> Layout | None:
        return cls.find_header(head)

    @classmethod
    def find_header(cls, head: bytes) -> Layout | None:
        """Find a header with a time and the whole pose."""
        pose = {*cls.columns["position"], *cls.columns["attitude"]}
        return find_layout(head, lambda names: pose <= {*names} and bool({*names} & {*_TIME_NAMES}))

    def vehicles(self) -> Sequence[Vehicle]:
        return self._named_vehicles or super().vehicles()

    @functools.cached_property
    def _named_vehicles(self) -> list[Vehicle]:
        if self._vehicle is None:
            return []
        names: dict[str, None] = {}
        for name in self.parsed(self._name):
            names[name] = None
            if len(names) > _MAX_VEHICLES:
                raise InputError(f"its vehicle column has more than {_MAX_VEHICLES} names")
        if len(names.keys() - {""}) < 2 and self.table.column(*_VEHICLE_NAMES) is None:
            return []
        if "" in names and len(names) > 1:
            self.warn("rows that name no vehicle are left out")
        return [Vehicle(name) for name in names if name]

    def _name(self, cells: list[str]) -> str:
        if self._vehicle is None or self._vehicle >= len(cells):
            return ""
        return cells[self._vehicle].strip()

    def read(self, vehicle: Vehicle) -> Iterator[Event]:
        def parse(cells: list[str]) -> tuple[MotionSample, Origin | None] | None:
            if self._named_vehicles and self._name(cells) != vehicle.name:
                return None
            return self._in_standard_axes(self._sample(cells), cells), self._origin(cells)

        self.refuse_too_long(self._seconds)
        misfits = 0
        for sample, origin in filter(None, self.parsed(parse)):
            if origin and not self.settings.source.shared_frame:
                yield origin
            if sample.attitude is not None and sample.attitude.any():
                misfits += -1 if unit_quaternion(sample.attitude.tolist()) else 1
            yield sample
        if misfits > 0 and not self.table.layout.skipped_lines:
            raise InputError(
                f"its columns are not those of {self.format}, since most of its quaternions are "
                "not of unit length; name them in a header, as in t x y z qx qy qz qw"
            )

    def _sample(self, cells: list[str]) -> MotionSample:
        if len(cells) < self._least_cells:
            raise InputError(
                f"line {self.table.line} has {len(cells)} of {self._least_cells} values; "
                "with blanks between them, write nan for each that is missing"
            )
        number = self.table.number
        fields = {}
        for field, columns in self._fields.items():
            values = [number(cells, column) * scale for column, scale in columns]
            if not all(map(math.isnan, values)):
                fields[field] = np.array(values)
        resets = {name: number(cells, column) > 0 for name, column in self._resets.items()}
        return MotionSample(self._seconds(cells), **fields, **resets)  # type: ignore[arg-type]

    def _seconds(self, cells: list[str]) -> float:
        time = self.table.time(cells, self._time)
        if (
            self._nanoseconds is not None
            and time % 1 == 0
            and self._time_scale == 1
            and time < 1e10
        ):
            return time + 1e-9 * self.table.number(cells, self._nanoseconds)
        if math.isnan(time) or ":" in cells[self._time]:
            return time
        if not self.table.layout.units[self._time]:
            # No clock counts this many seconds: it is Unix time in a smaller unit.
            for per_second in (1e9, 1e6, 1e3):
                if 1e9 < time / per_second < 1e10:
                    return time / per_second
        return time * self._time_scale

    def _origin(self, cells: list[str]) -> Origin | None:
        for sea_level, columns in self._origin_columns.items():
            latitude, longitude, height = (self.table.number(cells, at) for at in columns)
            if abs(latitude) <= 90 and abs(longitude) <= 360 and abs(height) < 1e6:
                return Origin(latitude, longitude, height, sea_level)
            if not math.isnan(height):
                raise InputError(f"line {self.table.line}: the origin is not a place on earth")
        return None

    @functools.cached_property
    def _origin_columns(self) -> dict[bool, list[int]]:
        return {
            sea_level: [self.required(name) for name in (*ORIGIN_COLUMNS, height)]
            for sea_level, height in ORIGIN_HEIGHTS.items()
            if height in self.table.layout.names
        }

    def _in_standard_axes(self, sample: MotionSample, cells: list[str]) -> MotionSample:
        frame = cells[self._frame] if self._frame is not None and self._frame < len(cells) else ""
        if sample.position is not None:
            self._on_earth = is_earth_fixed(sample.position, frame)
        changes = self._axes.of(frame, earth_fixed=self._on_earth).changes(sample)
        if self._on_earth:
            changes["frame"] = WorldFrame.EARTH
            if sample.position is not None and (variance := sample.position_variance) is not None:
                changes["position_variance"] = level_variance(np.diag(variance), sample.position)
        return dataclasses.replace(sample, **changes) if changes else sample


class TrackCsv(_PoseTable):
    """This project's own format."""

    format = "track CSV"
    columns = TRACK_COLUMNS


class LooseTable(_PoseTable):
    """A table of poses under other people's names, such as ``pos_x`` or ``pose.orientation.w``."""

    format = "a table of poses"
    columns = TRACK_COLUMNS

    @classmethod
    def find_layout(cls, head: bytes) -> Layout | None:
        """Find a header with the whole pose, or else with enough to say what it lacks."""
        if Tum.find_header(head) or Euroc.find_header(head):
            return None

        def understood(names: Sequence[str]) -> int:
            return len(headings.recognised(names).keys() & headings.POSE)

        whole = find_layout(head, lambda names: understood(names) == len(headings.POSE))
        if layout := whole or find_layout(head, lambda names: understood(names) >= 3):
            return layout
        # A header that is not understood must not be passed over, as if the order were known.
        layout = find_layout(head, lambda names: len(names) > 6 and headings.names_a_time(names))
        return layout if layout and len(layout.names) == len(layout.first_row) else None

    def understood(self, layout: Layout) -> Layout:
        """Give the columns a track's names."""
        return headings.with_track_names(layout)


class EchoedPoses(_PoseTable):
    """``ros2 topic echo --csv`` of a stamped pose, transform or odometry. It has no header."""

    format = "ros2 topic echo's CSV"
    columns = TRACK_COLUMNS

    @classmethod
    def find_layout(cls, head: bytes) -> Layout | None:
        """Find a stamp, one or two frames' names, and as many numbers as such a message has."""
        layout = find_layout(head, lambda cells: bool(_echoed_names(cells)))
        if layout is None:
            return None
        names = _echoed_names(layout.names)
        skipped = layout.skipped_lines - 1
        return dataclasses.replace(layout, names=names, skipped_lines=skipped)


def _echoed_names(cells: Sequence[str]) -> tuple[str, ...]:
    frames = _ECHOED_FRAMES.get(len(cells) - (not cells[-1]), ())
    named = cells[2 : 2 + len(frames)]
    if not (frames and "".join(cells[:2]).isdigit()) or any(map(_NUMBER.match, named)):
        return ()
    names = ("t", "nanosec", *frames, *headings.POSE)
    return names + ("",) * (len(cells) - len(names))


class Tum(_PoseTable):
    """``timestamp tx ty tz qx qy qz qw``, with blanks between and usually no header."""

    format = "TUM trajectory"
    columns = {"position": ("tx", "ty", "tz"), "attitude": ("qx", "qy", "qz", "qw")}  # noqa: RUF012

    @classmethod
    def find_layout(cls, head: bytes) -> Layout | None:
        """Find the header, or else rows of numbers."""
        if layout := cls.find_header(head):
            return layout
        layout = find_bare_layout(head, 8)
        if layout is None or layout.separator != " ":
            return None
        return _named(layout, "t tx ty tz qx qy qz qw")


class Euroc(_PoseTable):
    """EuRoC ground truth: nanoseconds, and the quaternion's scalar first."""

    format = "EuRoC CSV"
    columns = {  # noqa: RUF012
        "position": ("p_rs_r_x", "p_rs_r_y", "p_rs_r_z"),
        "attitude": ("q_rs_x", "q_rs_y", "q_rs_z", "q_rs_w"),
        "velocity": ("v_rs_r_x", "v_rs_r_y", "v_rs_r_z"),
    }

    @classmethod
    def find_layout(cls, head: bytes) -> Layout | None:
        """Find the header, or else separated rows that begin with Unix nanoseconds."""
        if layout := cls.find_header(head):
            return dataclasses.replace(layout, units=(layout.units[0] or "ns", *layout.units[1:]))
        layout = find_bare_layout(head, 8)
        if layout is None or layout.separator == " " or len(layout.first_row[0]) != 19:
            return None
        if not layout.first_row[0].isdigit():
            return None
        return _named(layout, "t p_rs_r_x p_rs_r_y p_rs_r_z q_rs_w q_rs_x q_rs_y q_rs_z")


def _named(layout: Layout, header: str) -> Layout:
    names = (*header.split(), *[""] * (len(layout.first_row) - 8))
    return dataclasses.replace(layout, names=names, units=("",) * len(names))
