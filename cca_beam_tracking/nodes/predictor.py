"""The ``predictor`` node."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

from cca_beam_tracking.common.blas import single_threaded
from cca_beam_tracking.common.stepwise import StepwiseExecutor
from cca_beam_tracking.prediction.gaussian_process import warm_up
from cca_beam_tracking.ros.common.host import Composition, StageNode
from cca_beam_tracking.ros.common.messages import SlotForecast, forecast_message
from cca_beam_tracking.ros.common.process import give_way, run_node
from cca_beam_tracking.ros.common.standard import ForecastPaths
from cca_beam_tracking.ros.common.topics import FORECAST
from cca_beam_tracking.stages.predictor import Predictor

_UNUSED_LIBRARIES = ("lz4", "pandas", "rich")
"""scikit-learn loads these wherever they are installed, and a fit has no use for them."""


class PredictorNode(StageNode):
    """Turns each peer's packets into forecasts with their variances."""

    def __init__(self, composition: Composition | None = None) -> None:
        super().__init__("predictor", composition)
        host = self.host
        self._held = contextlib.ExitStack()
        in_background = not host.lockstep and self.settings.predictor.method.endswith("_gp")
        fits = self._start_fits() if in_background else None
        self.stage = Predictor(self.settings, host.uav, host.role, host.peers, fits)
        self.health = self.stage.health
        self._send = self.to_stages(FORECAST, forecast_message)
        self._paths = ForecastPaths(self)
        host.listen(self._receive, self._heard_all)

    def close(self) -> None:
        super().close()
        self._held.close()

    def _start_fits(self) -> Executor:
        """Return where the GPs fit, so that neither a packet nor a slot waits for one."""
        # For good, since setting the limit costs a good part of a forecast.
        self._held.enter_context(single_threaded())
        with _without(_UNUSED_LIBRARIES):
            warm_up()
        fits: Executor
        if self.loop:
            # A free thread would hold the interpreter when a slot begins, however low its priority.
            fits = StepwiseExecutor()
            self.loop.when_idle(fits.step)
        else:
            fits = ThreadPoolExecutor(1, initializer=give_way)
        self._held.callback(fits.shutdown, cancel_futures=True)
        return fits

    def _receive(self, packet: bytes, time: float, slot: int) -> None:
        if forecast := self.stage.receive(packet, time):
            self._send(SlotForecast(slot, forecast))
            self._paths.show(forecast)

    def _heard_all(self, slot: int) -> None:
        self.slot = slot
        self._send(SlotForecast(slot, None))


@contextlib.contextmanager
def _without(libraries: Iterable[str]) -> Iterator[None]:
    """Let libraries that have not been imported yet seem to be missing."""
    hidden: dict[str, Any] = {name: None for name in libraries if name not in sys.modules}
    sys.modules.update(hidden)
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def main() -> int:
    """Run the node until it is stopped, and return the exit status."""
    return run_node(PredictorNode)


if __name__ == "__main__":
    raise SystemExit(main())
