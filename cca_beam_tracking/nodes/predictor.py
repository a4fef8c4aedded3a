"""The ``predictor`` node."""

from __future__ import annotations

import importlib
from concurrent.futures import ThreadPoolExecutor

import cca_beam_tracking.msg as msg
from cca_beam_tracking.ros.common.host import StageNode
from cca_beam_tracking.ros.common.messages import forecast_message
from cca_beam_tracking.ros.common.process import give_way, run_node
from cca_beam_tracking.ros.common.topics import FORECAST
from cca_beam_tracking.stages.predictor import Predictor


class PredictorNode(StageNode):
    """Turns each peer's packets into forecasts with their variances."""

    def __init__(self) -> None:
        super().__init__("predictor")
        host = self.host
        self._fits = None
        if not host.lockstep and self.settings.predictor.method.endswith("_gp"):
            # Now, rather than in the first fit, where it would hold up packets for a second.
            importlib.import_module("sklearn.gaussian_process")
            self._fits = ThreadPoolExecutor(1, initializer=give_way)
        self.stage = Predictor(self.settings, host.uav, host.role, host.peers, self._fits)
        self.health = self.stage.health
        self._forecasts = FORECAST.kept(host.lockstep).publisher(self)
        host.listen(self._receive, self._heard_all)

    def close(self) -> None:
        super().close()
        if self._fits:
            self._fits.shutdown(cancel_futures=True)

    def _receive(self, packet: bytes, time: float, slot: int) -> None:
        if forecast := self.stage.receive(packet, time):
            self._forecasts.publish(forecast_message(forecast, slot))

    def _heard_all(self, slot: int) -> None:
        self.slot = slot
        self._forecasts.publish(msg.Forecast(slot=slot))


def main() -> int:
    """Run the node until it is stopped, and return the exit status."""
    return run_node(PredictorNode)


if __name__ == "__main__":
    raise SystemExit(main())
