"""The ``composed`` executable: a UAV's three nodes in one process."""

from __future__ import annotations

import functools
import importlib

from cca_beam_tracking.ros.common.handover import Handover
from cca_beam_tracking.ros.common.host import Composition, StageNode
from cca_beam_tracking.ros.common.names import PACKAGE, STAGES
from cca_beam_tracking.ros.common.process import run_node
from cca_beam_tracking.ros.common.slot_loop import SlotLoop

# Loaded by name, as a component container does: the nodes are built on this package.
_CLASSES = ("PublisherNode", "PredictorNode", "SelectorNode")


def main() -> int:
    """Run the nodes until they are stopped, and return the exit status."""
    composition = Composition(Handover(), SlotLoop())
    return run_node(
        *(
            functools.partial(_create, stage, name, composition)
            for stage, name in zip(STAGES, _CLASSES, strict=True)
        )
    )


def _create(stage: str, name: str, composition: Composition) -> StageNode:
    kind = getattr(importlib.import_module(f"{PACKAGE}.nodes.{stage}"), name)
    node: StageNode = kind(composition)
    return node
