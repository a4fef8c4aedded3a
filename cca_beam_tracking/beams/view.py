"""Whether a radio with a table of beams reaches a direction."""

from __future__ import annotations

import enum


class View(enum.Enum):
    """Where a peer lies, against the directions that were measured or designed for."""

    INSIDE = enum.auto()
    FRINGE = enum.auto()
    """Outside, though a beam is worth trying. No such beam is called good."""
    OUTSIDE = enum.auto()
