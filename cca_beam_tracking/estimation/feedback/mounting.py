"""The file in which a UAV keeps its learnt mounting from flight to flight."""

from __future__ import annotations

import json
import math
from pathlib import Path

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.files import write_atomically
from cca_beam_tracking.common.text import detect_encoding
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.settings import Settings

FORMAT_VERSION = 1
_BETWEEN_FLIGHTS = 0.003
"""What handling and a new attitude estimate add to the error [rad]."""
_MOST_BYTES, _MOST_ANGLE = 4096, 1.0


def require_own_files(settings: Settings) -> None:
    """Refuse one mounting file for a whole swarm on one computer."""
    name = settings.feedback.mounting_file
    if settings.feedback.rate and name and "{uav}" not in name:
        raise InputError(
            "setting feedback.mounting_file: each UAV needs its own file; put {uav} in the name"
        )


class MountingFile:
    """JSON: the turn from the array's set frame to its true one, as a rotation vector [rad]."""

    def __init__(self, settings: Settings, uav: int, role: str) -> None:
        self.path = Path(settings.feedback.mounting_file.replace("{uav}", str(uav))).expanduser()
        self._owner = {
            "uav": uav,
            "mount_rotation_rad": list(getattr(settings, role).mount_rotation),
        }
        self._unusable = False

    def read(self) -> tuple[Floats, Floats] | None:
        """Return the turn and its variance, or ``None`` on a first flight. A bad file raises."""
        self._unusable = True
        try:
            with self.path.open("rb") as file:
                data = file.read(_MOST_BYTES)
            content = json.loads(data.decode(detect_encoding(data)))
            if content["format_version"] > FORMAT_VERSION:
                raise InputError("it is from a newer release")
            if any(content[key] != value for key, value in self._owner.items()):
                raise InputError("it was learnt by another UAV, or with another mount_rotation")
            turn, deviation = np.array((content["turn_rad"], content["deviation_rad"]), float)
            if turn.shape != (3,) or not math.hypot(*turn, *deviation) < _MOST_ANGLE:
                raise ValueError
        except FileNotFoundError:
            self._unusable = False
            return None
        except InputError:
            raise
        except OSError as error:
            raise InputError(error.strerror) from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError("it is damaged") from None
        self._unusable = False
        return turn, deviation**2 + _BETWEEN_FLIGHTS**2

    def write(self, turn: Floats, variance: Floats) -> None:
        """Replace the file. One that could not be used is kept beside it, as NAME.unused."""
        if self._unusable and self.path.is_file():
            self.path.replace(self.path.with_name(f"{self.path.name}.unused"))
        self._unusable = False
        content = {
            "format_version": FORMAT_VERSION,
            **self._owner,
            "turn_rad": turn.round(6).tolist(),
            "deviation_rad": np.sqrt(variance).round(6).tolist(),
        }
        write_atomically(self.path, json.dumps(content, indent=2) + "\n")
