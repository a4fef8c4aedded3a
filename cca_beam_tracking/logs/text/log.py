"""What the readers of text formats share."""

from __future__ import annotations

import abc
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.tables import HEAD_BYTES, Layout, Table
from cca_beam_tracking.logs.log import TOO_LONG, TOPIC_SETTINGS, Log, Topic, Vehicle
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.settings.replay import MAX_DURATION

Parsed = TypeVar("Parsed")

# Units that a header may give in brackets, with their size in SI.
TIMES = {
    **dict.fromkeys(("s", "sec", "second", "seconds", "utc"), 1.0),
    **dict.fromkeys(("ms", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs"), 1e-6),
    "ns": 1e-9,
}
LENGTHS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    "mm": 1e-3,
    "cm": 1e-2,
    "km": 1e3,
}
SPEEDS = {
    **dict.fromkeys(("m/s", "m s^-1", "m/sec", "mps"), 1.0),
    **{f"{unit}/s": LENGTHS[unit] for unit in ("mm", "cm", "ft")},
    "km/h": 1 / 3.6,
    "mph": 0.44704,
}


class TextLog(Log):
    """A table with a row for each sample."""

    why_twins = "its rows are of two vehicles; name each row's in a column called vehicle"
    usual_fix = "none"

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(path, settings)
        with path.open("rb") as file:
            layout = self.find_layout(file.read(HEAD_BYTES))
        if layout is None:
            raise InputError(f"it is not a {self.format} file")
        self._seen = ", ".join(filter(None, layout.names))
        self.table = Table(path, self.understood(layout))

    def understood(self, layout: Layout) -> Layout:
        """Return the layout with the names that this reader knows the columns by."""
        return layout

    @classmethod
    @abc.abstractmethod
    def find_layout(cls, head: bytes) -> Layout | None:
        """Find this format's table in a file's first bytes."""

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell the format by its columns."""
        return cls.find_layout(head) is not None

    def topics(self) -> Sequence[Topic]:
        """List nothing: a table has no topics."""
        return ()

    def vehicles(self) -> Sequence[Vehicle]:
        """Name the one vehicle after the file."""
        return [Vehicle(self.path.stem)]

    def idle_settings(self, vehicle: Vehicle) -> Sequence[str]:
        """List the settings that no table uses."""
        return (*TOPIC_SETTINGS, "origin", "heights", "yaw_offset")

    def required(self, *names: str) -> int:
        """Return the index of a column that goes by one of ``names``."""
        column = self.table.column(*names)
        if column is None:
            raise InputError(
                f"it looks like {self.format}, but has no column {names[0]}; its columns are "
                f"{self._seen}"
            )
        return column

    def scale(self, column: int, units: Mapping[str, float]) -> float:
        """Return the size of the unit in a column's heading, which is SI where it has none."""
        name, unit = self.table.layout.names[column], self.table.layout.units[column]
        if unit and unit not in units:
            raise InputError(f"column {name}: the unit {unit!r} is none of {', '.join(units)}")
        return units.get(unit, 1.0)

    def refuse_too_long(self, seconds: Callable[[list[str]], float]) -> None:
        """Refuse at once a table whose times rise steadily to past the limit."""
        try:
            times = [seconds(self.table.row_near(step / 64)) for step in range(64)]
        except InputError:
            return  # Reading it through will tell.
        steps = [after - before for before, after in itertools.pairwise(times)]
        # One step that outweighs the rest is a new clock, or another day's flight.
        if min(steps) > 0 and sum(steps) > max(MAX_DURATION, 16 * max(steps)):
            raise InputError(TOO_LONG)

    def parsed(self, parse: Callable[[list[str]], Parsed]) -> Iterator[Parsed]:
        """Yield each row parsed. Only the last of several may be broken, as after a power cut."""
        table, width = self.table, 0
        broken: InputError | None = None
        for cells in table.rows():
            if broken:
                raise broken
            try:
                if table.unterminated and len(cells) < width:
                    raise InputError(f"line {table.line} is cut off")
                yield parse(cells)
            except InputError as error:
                if not width:
                    raise
                broken = error
            width = min(len(cells), len(table.layout.names))
            if table.line % 1024 == 0:
                self.progress(table.fraction_read)
        if broken:
            self.warn(f"the last row is left out ({broken})")
