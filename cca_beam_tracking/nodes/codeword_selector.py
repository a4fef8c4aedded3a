"""The ``codeword_selector`` node."""

from __future__ import annotations

import math
from collections import deque

import cca_beam_tracking.msg as msg
from cca_beam_tracking.ros.common.host import StageNode
from cca_beam_tracking.ros.common.messages import command_message, forecast_from, own_state_from
from cca_beam_tracking.ros.common.process import run_node
from cca_beam_tracking.ros.common.topics import (
    BEAM_COMMAND,
    FORECAST,
    OWN_STATE,
    PolledSubscription,
)
from cca_beam_tracking.ros.common.view import LiveView
from cca_beam_tracking.ros.onboard.sites import site_array
from cca_beam_tracking.ros.onboard.watchdog import Watchdog
from cca_beam_tracking.stages.selector import Selector, selector_rng


class SelectorNode(StageNode):
    """Answers each own state with that slot's beams, from the newest forecasts."""

    def __init__(self) -> None:
        super().__init__("codeword_selector")
        host, lockstep = self.host, self.host.lockstep
        rng = selector_rng(self.settings, host.uav)
        self.stage = Selector(self.settings, host.role, host.peers, rng)
        self.health = self.stage.health
        self._frame_id = f"{self.get_namespace()}/array".lstrip("/")
        self._commands = BEAM_COMMAND.kept(lockstep).publisher(self)
        self._view = LiveView(self)
        self._waiting_states: deque[msg.OwnState] = deque()
        self._waiting_forecasts: deque[msg.Forecast] = deque()
        self._heard_up_to = -math.inf
        # On the wall clock a forecast can wait for the next own state: one wake-up a slot.
        self._forecasts = PolledSubscription(
            self, FORECAST.kept(lockstep), self._in_turn if lockstep else None
        )
        self._own_states = PolledSubscription(
            self, OWN_STATE.kept(lockstep), self._in_turn if lockstep else self._at_once
        )
        self._watchdog = Watchdog(self, self._command_now) if self.host.in_flight else None
        if self.host.in_flight:
            for site in self.settings.onboard.site_points.keys() & host.peers:
                self.stage.add_site(site, *site_array(self.settings, site, host.role.other))

    def _at_once(self) -> None:
        *_, own = self._own_states.take()
        if self._watchdog:
            self._watchdog.feed(own)
        else:
            self._command_now(own.slot, own)

    def _command_now(self, slot: int, own: msg.OwnState | None) -> None:
        for forecast in self._forecasts.take():
            self.stage.add_forecast(forecast_from(forecast))
        if own is None:
            message = f"{self._own_states.topic}: silent (is the MSI publisher running?)"
            self.health.note(self.host.now(), "own_state_overdue", message)
        self._command(slot, own or msg.OwnState())

    def _in_turn(self) -> None:
        """Give each slot exactly the forecasts that had arrived by then."""
        states, forecasts = self._waiting_states, self._waiting_forecasts
        states.extend(self._own_states.take())
        for forecast in self._forecasts.take():
            if forecast.position:
                forecasts.append(forecast)
            else:
                self._heard_up_to = forecast.slot
        while states and states[0].slot <= self._heard_up_to:
            own = states.popleft()
            while forecasts and forecasts[0].slot <= own.slot:
                self.stage.add_forecast(forecast_from(forecasts.popleft()))
            self._command(own.slot, own)

    def _command(self, slot: int, own: msg.OwnState) -> None:
        self.slot, length = slot, self.settings.timing.slot
        state = own_state_from(own, length)
        command = self.stage.select(slot * length, state)
        self._commands.publish(command_message(command, slot, own.sampled, self._frame_id))
        self._view.show(state, command)


def main() -> int:
    """Run the node until it is stopped, and return the exit status."""
    return run_node(SelectorNode)


if __name__ == "__main__":
    raise SystemExit(main())
