"""The codeword selector: own state and forecasts in, one slot's beams out."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.beams.command import NO_CHAIN, BeamCommand, LinkCommand, Role, TrackingState
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.beams.turns import Turns
from cca_beam_tracking.beams.view import View
from cca_beam_tracking.common.health import Health
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.feedback.mounting import MountingFile
from cca_beam_tracking.estimation.motion_filter import POSITION, TURN
from cca_beam_tracking.exchange.schedule import peer_timeouts
from cca_beam_tracking.motion.frames import Mounting
from cca_beam_tracking.motion.state import Forecast, OwnState, WorldFrame
from cca_beam_tracking.prediction.bounds import LinearisedBounds, MonteCarloBounds, PeerState
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.stages.feedback import Feedback
from cca_beam_tracking.stages.mounting_keeper import MountingKeeper
from cca_beam_tracking.stages.table_feedback import TableFeedback

_VALID_SLOTS = 2
"""A command outlasts its slot by one, so that a late successor does not drop the link."""
_AHEAD = 0.1
"""Own state from further ahead than this is left over from before time jumped back [s]."""
_LEAST_DISTANCE = 0.1
"""Closer than this [m], two arrays have no direction between them."""
_RANDOM_STREAM = 102
"""Sets the selector's draws apart from all others of the same seed."""


def selector_rng(settings: Settings, uav: int) -> np.random.Generator:
    """Return the generator of ``uav``'s selector, with the same draws in every host."""
    return np.random.default_rng((settings.sim.seed, _RANDOM_STREAM, uav))


class Selector:
    """Decides each link's tracking state, and gives a beam to those that can have one."""

    def __init__(
        self, settings: Settings, role: Role, peers: Sequence[int], rng: np.random.Generator
    ) -> None:
        self.health = Health()
        self._settings = settings
        self._peers = tuple(peers)
        self._peer_timeouts = peer_timeouts(settings)
        self._planner = BeamPlanner(settings, role)
        chains = settings.leader.rf_chains
        self._turns = Turns(peers, chains) if len(peers) > chains else None
        self._forecasts: dict[int, Forecast] = {}
        self._sites: dict[int, Forecast] = {}
        self._time = -math.inf
        offset = Mounting.of(getattr(settings, role.other.value)).offset
        self._attitude_matters = bool(offset.any())
        bounds = settings.bounds
        self._bounds = (
            MonteCarloBounds(bounds.confidence, offset, bounds.draws, rng)
            if bounds.method == "monte_carlo"
            else LinearisedBounds(bounds.confidence, offset)
        )
        self._role = role
        self._keeper: MountingKeeper | None = None
        self.feedback: Feedback | TableFeedback | None = None
        if settings.feedback.rate and (table := self._planner.table):
            self.feedback = TableFeedback(settings, role, peers, table, self.health, rng)
        elif settings.feedback.rate:
            self.feedback = Feedback(
                settings, role, peers, self._planner.steering, self.health, rng
            )

    def keep_mounting(self, uav: int, background: Executor | None = None) -> None:
        """Start from the mounting in ``feedback.mounting_file``, and save what is learnt there."""
        if self.feedback and self._settings.feedback.mounting_file:
            file = MountingFile(self._settings, uav, self._role.value)
            self._keeper = MountingKeeper(file, self.feedback, self.health, background)

    def close(self) -> None:
        """Save what has been learnt."""
        if self._keeper:
            self._keeper.save(self._time)

    def add_signal(self, peer: int, time: float, snr_db: float) -> None:
        """Take a reading [dB] of the beam whose command had this ``time``, if feedback is on."""
        if self.feedback:
            self.feedback.add_signal(peer, time, snr_db)

    def add_forecast(self, forecast: Forecast) -> None:
        """Take a peer's newest forecast."""
        if forecast.peer in self._peers:
            self._forecasts[forecast.peer] = forecast

    def add_site(self, peer: int, position: Floats, frame: WorldFrame) -> None:
        """Say that a peer is fixed at ``position`` [m], and so sends nothing."""
        self._sites[peer] = Forecast(
            peer, 0.0, 1.0, np.array((position, position)), np.zeros((2, 3)), frame=frame
        )

    def select(self, time: float, own: OwnState | None) -> BeamCommand:
        """Return the beams for the slot at ``time`` [s], from the newest own state there is."""
        if time < self._time:
            self._planner.reset()
            if self.feedback:
                self.feedback.restart()
            self._forecasts = {
                peer: kept for peer, kept in self._forecasts.items() if kept.time < time + _AHEAD
            }
        self._time = time
        states = dict.fromkeys(self._peers, TrackingState.ACQUIRING)
        bearings: dict[int, Bearing] = {}
        planned: dict[int, Bearing] = {}
        if own is not None and own.time < time + _AHEAD:
            own, own_state = self._aged(own, time)
            states = {peer: self._link_state(peer, own, own_state) for peer in self._peers}
            bearings, planned = self._bearings(own, states)
        else:
            self._note("own_state_missing", "no own position or attitude: see the MSI publisher")
        links = self._links(states, bearings, self._in_view(planned, states))
        if any(link.state is TrackingState.LOST for link in links):
            self.health.fail(time)
        if self._keeper:
            self._keeper.tend(time)
        return BeamCommand(time, time + _VALID_SLOTS * self._settings.timing.slot, links)

    def _in_view(
        self, bearings: dict[int, Bearing], states: dict[int, TrackingState]
    ) -> dict[int, Bearing]:
        """Return the bearings that the radio may reach, and mark those outside its view."""
        if not (table := self._planner.table):
            return bearings
        views = {peer: table.view(bearing) for peer, bearing in bearings.items()}
        for peer, view in views.items():
            if view is not View.INSIDE:
                states[peer] = TrackingState.COASTING
                azimuth, polar = map(math.degrees, bearings[peer][:2])
                where = f"at azimuth {azimuth:.0f} and polar angle {polar:.0f} degrees"
                message = f"UAV {peer} is outside the radio's field of view, {where}"
                self._note("out_of_view", message, peer)
        return {peer: bearings[peer] for peer, view in views.items() if view is not View.OUTSIDE}

    def _links(
        self,
        states: dict[int, TrackingState],
        bearings: dict[int, Bearing],
        planned: dict[int, Bearing],
    ) -> tuple[LinkCommand, ...]:
        """Return every link's command. Those that are ``planned`` want a beam."""
        served = self._turns.take(planned) if self._turns else self._peers
        chains = {peer: rf_chain for rf_chain, peer in enumerate(served)}
        beams = self._beams({peer: planned[peer] for peer in planned if peer in chains}, bearings)
        links = []
        for peer, state in states.items():
            rf_chain = chains.get(peer, NO_CHAIN)
            if peer in planned and (peer in beams or peer not in chains):
                if self.feedback and not self.feedback.vouches_for(peer):
                    state = TrackingState.COASTING
                aim = (beams[peer], bearings[peer]) if peer in beams else (None, None)
                links.append(LinkCommand(peer, rf_chain, state, *aim))
                continue
            if peer in planned:
                self._note("unserved", f"no elements are free to face UAV {peer}", peer)
            acquiring = state is TrackingState.ACQUIRING
            links.append(LinkCommand(peer, rf_chain, state if acquiring else TrackingState.LOST))
        return tuple(links)

    def _beams(self, planned: dict[int, Bearing], bearings: dict[int, Bearing]) -> dict[int, Beam]:
        if isinstance(self.feedback, TableFeedback):
            return self.feedback.plan(planned)
        beams = self._planner.plan(planned)
        if not self.feedback:
            return beams
        probe = self.feedback.probe
        return {peer: probe(peer, beams[peer], bearings[peer]) for peer in planned if peer in beams}

    def _aged(self, own: OwnState, time: float) -> tuple[OwnState, TrackingState]:
        """Bring own state to ``time``, and say how far it can be trusted."""
        state = TrackingState.TRACKING
        late = time - own.time
        if late > self._settings.timing.slot / 2:
            own = dataclasses.replace(
                own,
                time=time,
                position_variance=own.position_variance + (POSITION.usual_rate * late) ** 2,
                attitude_variance=own.attitude_variance + (TURN.usual_rate * late) ** 2,
                position_age=own.position_age + late,
                attitude_age=own.attitude_age + late,
            )
        if late > (_VALID_SLOTS + 0.5) * self._settings.timing.slot:
            state = TrackingState.COASTING
            cause = "is the computer overloaded, or the MSI publisher stopped?"
            self._note("own_state_overdue", f"own state is overdue: {cause}")
        timeouts = self._settings.own_state
        for name, age, timeout, sensor in (
            ("position", own.position_age, timeouts.position_timeout, "GPS"),
            ("attitude", own.attitude_age, timeouts.attitude_timeout, "IMU"),
        ):
            if age > timeout:
                lost = age > self._settings.tracking.lost_after
                state = max(state, TrackingState.LOST if lost else TrackingState.COASTING)
                self._note(
                    f"{name}_overdue", f"own {name} is {age:.1f} s old: is the {sensor} out?"
                )
        return own, state

    def _link_state(self, peer: int, own: OwnState, own_state: TrackingState) -> TrackingState:
        forecast = self._sites.get(peer) or self._forecasts.get(peer)
        if forecast is None:
            self._note("peer_unheard", f"nothing usable from UAV {peer} yet", peer)
            return TrackingState.ACQUIRING
        if forecast.frame is not own.frame:
            self._note("frame_mismatch", _frame_message(peer, forecast.frame, own.frame), peer)
            return TrackingState.LOST
        age = 0.0 if peer in self._sites else abs(own.time - forecast.time)
        coast_after, lost_after = self._peer_timeouts
        if age > coast_after:
            message = (
                f"no packet from UAV {peer} for {age:.1f} s: "
                "is the control link out, or the predictor stopped?"
            )
            self._note("peer_overdue", message, peer)
            lost = age > lost_after
            return max(own_state, TrackingState.LOST if lost else TrackingState.COASTING)
        if forecast.degraded:
            causes = "it is overdue or very uncertain there, or its stamps are in doubt"
            self._note("peer_degraded", f"the position of UAV {peer} is degraded: {causes}", peer)
            return max(own_state, TrackingState.COASTING)
        return own_state

    def _bearings(
        self, own: OwnState, states: dict[int, TrackingState]
    ) -> tuple[dict[int, Bearing], dict[int, Bearing]]:
        """Return the bearings that are stated, and those that the beams are planned for."""
        live = {
            peer: self._sites.get(peer) or self._forecasts[peer]
            for peer, state in states.items()
            if state is TrackingState.TRACKING or state is TrackingState.COASTING
        }
        peers = [
            PeerState.of(forecast, own.time, with_attitude=self._attitude_matters)
            for forecast in live.values()
        ]
        if self.feedback:
            stated, for_beams = self.feedback.bearings(self._time, own, live, peers, self._bounds)
        else:
            stated = for_beams = self._bounds.bearings(own, peers)
        bearings, planned = {}, {}
        for peer, bearing, for_beam in zip(live, stated, for_beams, strict=True):
            if not math.isfinite(sum(bearing)):
                self._note("bearing_unusable", f"the direction of UAV {peer} is not finite", peer)
            elif bearing.distance < _LEAST_DISTANCE:
                message = f"UAV {peer} is where we are: do the two share a source or an origin?"
                self._note("same_position", message, peer)
            else:
                bearings[peer], planned[peer] = bearing, for_beam
        return bearings, planned

    def _note(self, kind: str, message: str, peer: int | None = None) -> None:
        self.health.note(self._time, kind, message, peer)


def _frame_message(peer: int, theirs: WorldFrame, ours: WorldFrame) -> str:
    if WorldFrame.LOCAL in (theirs, ours):
        return f"UAV {peer} and we differ in world frame: one is local, one earth-fixed"
    at_fault = "this UAV" if ours is WorldFrame.EARTH_SEA_LEVEL else f"UAV {peer}"
    return (
        f"UAV {peer} and we differ in height datum, sea level against ellipsoid: "
        f"set source.geoid_height on {at_fault}"
    )
