"""A run's bag: the scene's samples and truth, and the commands that went over DDS."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from rclpy.serialization import serialize_message

import cca_beam_tracking.msg as msg
from cca_beam_tracking.logs.bags.run_writer import RunRecorder
from cca_beam_tracking.ros.common.names import PACKAGE
from cca_beam_tracking.ros.common.topics import BEAM_COMMAND
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.scene import Scene

_COMMAND, _LINK = f"{PACKAGE}/msg/BeamCommand", f"{PACKAGE}/msg/LinkBeam"


class Recording:
    """Writes a bag slot by slot. ``scene`` must be a copy of its own."""

    def __init__(self, folder: Path, scene: Scene, settings: Settings) -> None:
        share = Path(get_package_share_directory(PACKAGE)).parent
        definitions = {name: (share / f"{name}.msg").read_text() for name in (_COMMAND, _LINK)}
        self._bag = RunRecorder(folder, scene, settings, definitions)
        self._slot_length = settings.timing.slot

    def add_slot(self, slot: int, commands: Sequence[msg.BeamCommand | None]) -> None:
        """Write the next slot, with those of its commands that came in time."""
        self._bag.add_slot(slot)
        for uav, command in enumerate(commands):
            if command is not None and command.slot == slot:
                topic, time = BEAM_COMMAND.of(uav).name, slot * self._slot_length
                self._bag.add_message(topic, _COMMAND, time, serialize_message(command))

    def close(self) -> None:
        """Finish the bag, however far the run got."""
        self._bag.close()
