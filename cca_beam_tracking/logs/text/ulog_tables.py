"""A ULog as ``ulog2csv`` writes it: a table for each topic, side by side in one folder."""

from __future__ import annotations

import array
import math
import re
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.tables import HEAD_BYTES, Layout, Table, find_layout
from cca_beam_tracking.logs.log import Vehicle
from cca_beam_tracking.logs.ulog import ULog

_FILE = re.compile(r"(?P<log>(.*?_)?)(?P<topic>(vehicle|sensor)_[a-z_]+)_(?P<instance>\d+)\.csv")
_POSITION, _ODOMETRY = "vehicle_local_position", "vehicle_odometry"
# A table that was renamed or merged shows its topics by these columns.
_SIGNS = {
    _ODOMETRY: ("pose_frame", "local_frame"),
    _POSITION: ("x",),
    "vehicle_attitude": ("q[0]",),
}
# What a merged table of positions may have been stripped of.
_OPTIONAL: dict[str, float] = {"xy_valid": 1, "z_valid": 1, "v_xy_valid": 1, "v_z_valid": 1}
_OPTIONAL |= {"xy_global": 0, "z_global": 0, "eph": 0, "epv": 0}
_OPTIONAL |= dict.fromkeys(("vx", "vy", "vz"), math.nan)


class ULogTables(ULog):
    """Naming any one of the tables reads the log that they came from."""

    format = "PX4 ULog as CSV"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell such a table by uORB's column names, or by its own name."""
        if (layout := _layout(head)) is None or "qw" in layout.names:
            return False
        return bool({"q[0]", "xy_valid"} & set(_columns(layout)) or _FILE.fullmatch(path.name))

    def vehicles(self) -> Sequence[Vehicle]:
        """Name the one vehicle, or say which table is missing."""
        if not (found := super().vehicles()):
            seen = ", ".join(_columns(_open(self.path).layout))
            self.why_no_vehicle += (
                f": keep ulog2csv's {_POSITION} (x, y, z) and vehicle_attitude (q[0] to q[3]) "
                f"files in one folder, under their own names; this one's columns are {seen}"
            )
        return found

    def _load(self, topics: list[str] | None) -> Any:
        tables = []
        if named := _FILE.fullmatch(self.path.name):
            for path in sorted(self.path.parent.iterdir()):
                found = _FILE.fullmatch(path.name)
                if found and found["log"] == named["log"] and found["topic"] in self._topics:
                    tables.append((found["topic"], int(found["instance"]), _read(path)))
        if not tables:
            data = _read(self.path)
            shown = [topic for topic, signs in _SIGNS.items() if data.keys() & signs]
            tables = [(topic, 0, data) for topic in ([_ODOMETRY] if _ODOMETRY in shown else shown)]
        for topic, _, data in tables:
            if topic == _POSITION:
                for name, value in _OPTIONAL.items():
                    data.setdefault(name, np.full(len(data["timestamp"]), value))
        found_tables = [SimpleNamespace(name=n, multi_id=i, data=data) for n, i, data in tables]
        return SimpleNamespace(data_list=found_tables, msg_info_dict={})


def _layout(head: bytes) -> Layout | None:
    return find_layout(head, lambda names: "timestamp" in names)


def _columns(layout: Layout) -> list[str]:
    """Return the names with their indices, which a table's reader takes for units."""
    return [
        f"{name}[{unit}]" if unit.isdigit() else name
        for name, unit in zip(layout.names, layout.units, strict=True)
    ]


def _open(path: Path) -> Table:
    with path.open("rb") as file:
        layout = _layout(file.read(HEAD_BYTES))
    if layout is None:
        raise InputError(f"{path.name} has no column timestamp")
    return Table(path, layout)


def _read(path: Path) -> dict[str, Any]:
    table, values = _open(path), array.array("d")
    names = _columns(table.layout)
    try:
        for cells in table.rows():
            if not (table.unterminated and len(cells) < len(names)):
                values.extend(table.number(cells, column) for column in range(len(names)))
    except InputError as error:
        raise InputError(f"{path.name}, {error}") from None
    rows = np.array(values).reshape(-1, len(names))
    rows = rows[np.isfinite(rows[:, names.index("timestamp")])]
    if (rows[:, names.index("timestamp")] % 1).any():
        raise InputError(f"{path.name}: column timestamp is not in whole microseconds, as PX4's is")
    return dict(zip(names, rows.T, strict=True))
