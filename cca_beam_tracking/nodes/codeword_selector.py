"""The ``codeword_selector`` node."""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import cca_beam_tracking.msg as msg
from cca_beam_tracking.ros.common import messages, topics
from cca_beam_tracking.ros.common.host import Composition, StageNode
from cca_beam_tracking.ros.common.lockstep import OrderedInput
from cca_beam_tracking.ros.common.messages import SlotForecast, SlotState
from cca_beam_tracking.ros.common.process import run_node
from cca_beam_tracking.ros.common.standard import ArrayFrame
from cca_beam_tracking.ros.common.topics import PolledSubscription
from cca_beam_tracking.ros.common.view import LiveView
from cca_beam_tracking.ros.onboard.watchdog import Watchdog
from cca_beam_tracking.stages.feedback import shows_corrections
from cca_beam_tracking.stages.selector import Selector, selector_rng


class SelectorNode(StageNode):
    """Answers each own state with that slot's beams, from the newest forecasts and readings."""

    def __init__(self, composition: Composition | None = None) -> None:
        super().__init__("codeword_selector", composition)
        host, lockstep = self.host, self.host.lockstep
        rng = selector_rng(self.settings, host.uav)
        self.stage = Selector(self.settings, host.role, host.peers, rng)
        self.health = self.stage.health
        self._saves = ThreadPoolExecutor(1)
        self.stage.keep_mounting(host.uav, self._saves)
        self._length = self.settings.timing.slot
        frame_id = f"{self.get_namespace()}/array".lstrip("/")
        self._writer = messages.CommandWriter(frame_id, len(host.peers))
        self._commands = topics.BEAM_COMMAND.kept(lockstep).publisher(self)
        self._view = LiveView(self)
        self._frame = ArrayFrame(self, frame_id)
        # On the wall clock, forecasts and readings wait for the next own state: one wake-up a slot.
        wake = self._in_turn if lockstep else None
        self._forecasts = self.from_stage(topics.FORECAST, messages.forecast_from, wake)
        self._ordered = [OrderedInput(self._forecasts, lambda one: (one.slot, not one.forecast))]
        self._signals = None
        if self.stage.feedback:
            self._signals = PolledSubscription(self, topics.LINK_SIGNAL.kept(lockstep), wake)
            self._ordered.append(OrderedInput(self._signals, self._slot_of_signal))
            self._corrections = topics.CORRECTION.kept(lockstep).publisher(self)
        own_topic = topics.OWN_DETAIL if self.stage.feedback else topics.OWN_STATE
        decode = functools.partial(messages.slot_state_from, slot_length=self._length)
        self._own_states = self.from_stage(own_topic, decode, wake or self._at_once)
        self._waiting: deque[SlotState] = deque()
        # In one process, the publisher cannot stop while the selector goes on.
        watched = host.in_flight and not composition
        self._watchdog = Watchdog(self, self._command_now) if watched else None
        if host.in_flight and self.settings.onboard.site_points:
            # It loads every source's adapter, for which a selector has no other use.
            from cca_beam_tracking.ros.onboard.sites import site_array

            for site in self.settings.onboard.site_points.keys() & host.peers:
                self.stage.add_site(site, *site_array(self.settings, site, host.role.other))

    def close(self) -> None:
        super().close()
        self.stage.close()
        self._saves.shutdown()

    def _at_once(self) -> None:
        *_, state = self._own_states.take()
        if self._watchdog:
            self._watchdog.feed(state)
        else:
            self._command_now(state.slot, state)

    def _command_now(self, slot: int, state: SlotState | None) -> None:
        if state is None:
            message = f"{self._own_states.topic}: silent (is the MSI publisher running?)"
            self.health.note(self.host.now(), "own_state_overdue", message)
        state = (state or SlotState(slot, 0, None))._replace(slot=slot)
        self._command(state, self._forecasts.take(), self._signals.take() if self._signals else ())

    def _in_turn(self) -> None:
        waiting = self._waiting
        waiting.extend(self._own_states.take())
        while waiting and all(inputs.complete(waiting[0].slot) for inputs in self._ordered):
            state = waiting.popleft()
            self._command(state, *(inputs.take(state.slot) for inputs in self._ordered))

    def _slot_of_signal(self, signal: msg.LinkSignal) -> tuple[int, bool]:
        _, time, snr_db = messages.signal_from(signal)
        return round(time / self._length), math.isnan(snr_db)

    def _command(
        self,
        state: SlotState,
        forecasts: Iterable[SlotForecast],
        signals: Iterable[msg.LinkSignal] = (),
    ) -> None:
        self.slot = slot = state.slot
        for _, forecast in forecasts:
            if forecast:
                self.stage.add_forecast(forecast)
        for signal in signals:
            self.stage.add_signal(*messages.signal_from(signal))
        command = self.stage.select(slot * self._length, state.own)
        self._commands.publish(self._writer.write(command, slot, state.sampled))
        if self.stage.feedback and shows_corrections(self.settings, slot):
            self._corrections.publish(
                messages.correction_message(self.stage.feedback.correction(), slot)
            )
        self._frame.show(state.own)
        self._view.show(state.own, command)


def main() -> int:
    """Run the node until it is stopped, and return the exit status."""
    return run_node(SelectorNode)


if __name__ == "__main__":
    raise SystemExit(main())
