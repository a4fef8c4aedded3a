"""The ``msi_publisher`` node."""

from __future__ import annotations

import time
from collections.abc import Iterable

from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.ros.common import messages
from cca_beam_tracking.ros.common.host import Composition, StageNode
from cca_beam_tracking.ros.common.process import run_node
from cca_beam_tracking.ros.common.topics import FORECAST, OWN_DETAIL, OWN_STATE
from cca_beam_tracking.stages.publisher import MsiPublisher


class PublisherNode(StageNode):
    """Turns the host's samples into own state for each slot, and into packets for the peers."""

    begins_slots = True

    def __init__(self, composition: Composition | None = None) -> None:
        super().__init__("msi_publisher", composition)
        self.stage = MsiPublisher(self.settings, self.host.uav, self.host.role)
        self.health = self.stage.health
        self._outputs = [self.to_stages(OWN_STATE, messages.own_state_message)]
        if self.settings.feedback.rate:
            # First, since it is this that the selector waits for.
            self._outputs.insert(0, self.to_stages(OWN_DETAIL, messages.own_detail_message))
        # Only in flight do clocks differ. The forecasts hold the lags that align them.
        self._forecasts = None
        if self.host.in_flight:
            self._forecasts = self.from_stage(FORECAST, messages.forecast_from)
        self.host.run_slots(self._step)

    def _step(self, slot: int, samples: Iterable[MotionSample]) -> bytes | None:
        self.slot, sampled = slot, time.time_ns()
        for sample in samples:
            self.stage.add_sample(sample)
        for _, forecast in self._forecasts.take() if self._forecasts else ():
            if forecast:
                self.stage.note_lag(forecast.peer, forecast.lag)
        own, packet = self.stage.step(slot * self.settings.timing.slot)
        if self.host.has_twin():
            # Neither selector could tell its own state from the other's.
            own = None
        for send in self._outputs:
            send(messages.SlotState(slot, sampled, own))
        return packet


def main() -> int:
    """Run the node until it is stopped, and return the exit status."""
    return run_node(PublisherNode)


if __name__ == "__main__":
    raise SystemExit(main())
