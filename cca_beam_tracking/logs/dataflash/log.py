"""ArduPilot's DataFlash logs, from 3.2 on."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from cca_beam_tracking.logs.adapted import Message, logged_samples
from cca_beam_tracking.logs.dataflash.file import FORMAT_HEADER, DataFlashFile
from cca_beam_tracking.logs.dataflash.records import Records, estimator_origin, simulated_pose
from cca_beam_tracking.logs.log import Event, Log, Topic, Vehicle
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.sources import Input
from cca_beam_tracking.sources.reading import (
    Place,
)

_ESTIMATORS = {3: "XKF", 2: "NKF", 1: "EKF"}
"""By the parameter AHRS_EKF_TYPE. Record 1 of each is its state, and record 4 its status."""
_VIEW_PARAMETERS = ("Q_TAILSIT_ENABLE", "Q_TAILSIT_MOTMX", "Q_TRIM_PITCH")
"""Unless all are 0, a quadplane's ATT is pitched away from its body while it hovers."""
_FASTER = 1.3
_TAILSITTER_FRAME = ("Q_FRAME_CLASS", 10)


class DataFlash(Log):
    """Position is the primary core's: POS follows a cruder filter whenever the EKF is doubted."""

    format = "ArduPilot DataFlash"

    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(path, settings)
        with path.open("rb") as file:
            self._file = DataFlashFile(path, binary=FORMAT_HEADER in file.read(4096))
        self._origin: Place | None = None
        self._estimator = ""
        self._pitched_view = False
        self._cores: set[object] = set()
        self._counts = self._first_pass()

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> bool:
        """Tell a log by the record that describes the format of formats."""
        text = re.search(rb"^(\xef\xbb\xbf)?FMT, ?128, ?89, ?FMT,", head, re.MULTILINE)
        return bool(text) or FORMAT_HEADER + b"\x80\x59FMT" in head[:4096]

    def topics(self) -> Sequence[Topic]:
        """List every kind of record."""
        return [Topic(name, "DataFlash", count) for name, count in sorted(self._counts.items())]

    def vehicles(self) -> Sequence[Vehicle]:
        """Name the one vehicle after the file."""
        inputs = self._inputs(Records("", None))
        for needed in ("position", "attitude"):
            if not any(needed in entry.gives for entry in inputs):
                self.why_no_vehicle = f"it holds no {needed} with a time since boot"
                return []
        own_origin = not self.settings.source.shared_frame
        if "SIM" in self._counts:
            self.truth = Vehicle("truth", "SIM", own_origin)
        elif "SIM2" in self._counts:
            self.warn(
                "its simulator's truth cannot be used: SIM2 has no attitude, and SIM is absent"
            )
        return [Vehicle(self.path.stem, ", ".join(entry.topic for entry in inputs), own_origin)]

    def read(self, vehicle: Vehicle) -> Iterator[Event]:
        """Stream the samples in time since boot."""
        records = Records(
            self._estimator, None if self.settings.source.shared_frame else self._origin
        )

        def messages(topics: Collection[str]) -> Iterator[Message]:
            records.restart()
            names = {*topics, "GPS", "GPA", "EV", "ORGN", f"{self._estimator}4"}
            for record in self._file.records(names, self.progress):
                try:
                    in_use = records.note(record)
                except (AttributeError, TypeError, ValueError, OverflowError):
                    self.warn(f"some {record.kind} records are damaged, and are left out")
                    continue
                if in_use and record.kind in topics:
                    yield record.kind, record, None

        inputs = self._inputs(records)
        if vehicle == self.truth:
            inputs = [Input("SIM", "DataFlash", simulated_pose, ("position", "attitude"))]
        samples = logged_samples(inputs, messages, self.settings.source, "ardupilot", self.warn)
        return records.with_utc(samples)

    def _first_pass(self) -> dict[str, int]:
        """Find the estimator in use and its origin, and return the counts of the records."""
        chosen = None
        states = [f"{name}1" for name in _ESTIMATORS.values()]
        cores = defaultdict(set)
        for record in self._file.records(("PARM", "ORGN", *states), self.progress):
            fields = vars(record)
            cores[record.kind].add(fields.get("C"))
            name, value = fields.get("Name"), fields.get("Value")
            if name == "AHRS_EKF_TYPE":
                chosen = value
            elif (name in _VIEW_PARAMETERS and value) or (name, value) == _TAILSITTER_FRAME:
                self._pitched_view = True
            elif record.kind == "ORGN":
                self._origin = self._origin or estimator_origin(record)
        logged = [kind for kind, name in _ESTIMATORS.items() if f"{name}1" in self._file.counts]
        if chosen in logged:
            self._estimator = _ESTIMATORS[chosen]
        elif logged and (chosen is None or "POS" not in self._file.counts):
            self._estimator = _ESTIMATORS[logged[0]]
        self._cores = cores[f"{self._estimator}1"]
        if self._file.damaged_bytes:
            self.warn(f"{self._file.damaged_bytes:,} damaged bytes are left out")
        if self._file.cut_off:
            self.warn("the file ends in the middle of a record, as after a power loss")
        return dict(self._file.counts)

    def _inputs(self, records: Records) -> list[Input]:
        state = f"{self._estimator}1"
        table = [
            ("ATT", records.attitude, ("attitude",)),
            ("ANG", records.attitude, ("attitude",)),
            (state, records.estimate, ("position", "velocity", "attitude")),
            ("IMU", records.gyro, ("angular_velocity",)),
            ("GPS", records.fix, ("position", "velocity")),
        ]
        if self._pitched_view:
            table.insert(0, table.pop(2))
        else:
            # The fastest attitude. Of two that are nearly as fast, the earlier.
            rates = [self._counts.get(name, 0) for name, _, _ in table[:3]]
            rates[2] //= max(len(self._cores), 1)
            fastest = next(at for at, rate in enumerate(rates) if _FASTER * rate >= max(rates))
            table.insert(0, table.pop(fastest))
        # Before 4.1 the state record is always the first core's, which may not be the primary.
        has_cores = "C" in self._file.columns.get(state, ())
        table.insert(3 if has_cores else 0, ("POS", records.fused_position, ("position",)))
        return [
            Input(name, "DataFlash", read, gives, assists=name == "GPS")
            for name, read, gives in table
            if name in self._counts and {"TimeUS", "TimeMS"} & set(self._file.columns[name])
        ]
