"""The selector's closed loop: navigation corrected by signal readings, and beams that probe."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping, Sequence

import numpy as np

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.steering import Steering
from cca_beam_tracking.beams.command import Correction, Role
from cca_beam_tracking.common.health import Health
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.feedback import errors as state
from cca_beam_tracking.estimation.feedback.aim import LinkAim
from cca_beam_tracking.estimation.feedback.errors import ErrorFilter, Geometry
from cca_beam_tracking.estimation.feedback.link import LinkFeedback
from cca_beam_tracking.estimation.feedback.monitor import Trust
from cca_beam_tracking.estimation.feedback.shrinkage import Shrinkage
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import Forecast, OwnDetail, OwnState
from cca_beam_tracking.prediction.bounds import LinearisedBounds, MonteCarloBounds, PeerState
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.stages.signals import deliver_signal

_PASSING = 0.1**2
"""Of the variance in a peer's packet, at most this is taken to pass with its next sample [m²]."""
_NO_DETAIL = OwnDetail(*np.zeros((4, 3)))
_PREDICT_SLOTS, _REFIT_SLOTS = 4, 16
"""The filter's time moves on, and the shrinkage is refitted, once in so many slots."""
_LEAST_DISTANCE = 0.1


def shows_corrections(settings: Settings, slot: int) -> bool:
    """Return whether a slot is one of those, ten a second, in which what was learnt is shown."""
    return bool(settings.feedback.rate) and slot % max(round(0.1 / settings.timing.slot), 1) == 0


class Feedback:
    """Corrects one UAV's bearings, and probes with its beams, slot after slot."""

    def __init__(
        self,
        settings: Settings,
        role: Role,
        peers: Sequence[int],
        steering: Steering,
        health: Health,
        rng: np.random.Generator,
    ) -> None:
        self._settings, self._peers, self._steering, self._rng = settings, peers, steering, rng
        self._follower = role is Role.FOLLOWER
        self._health = health
        self._mounting: tuple[Floats, Floats] | None = None
        self.restart()

    def restart(self, mounting: tuple[Floats, Floats] | None = None) -> None:
        """Forget all that was learnt, and start from this ``mounting`` or else the last given."""
        self._errors = errors = ErrorFilter(self._settings.feedback, len(self._peers))
        self._mounting = mounting or self._mounting
        if self._mounting:
            errors.start_from(*self._mounting)
        self._shrinkage = Shrinkage(errors)
        self._aims: dict[int, LinkAim] = {}
        for index, peer in enumerate(self._peers):
            link = LinkFeedback(
                self._settings, index, errors, self._steering, self._rng, follower=self._follower
            )
            self._aims[peer] = LinkAim(
                self._settings, link, errors, self._shrinkage, self._steering, self._follower
            )
        self._applied = errors.mean
        self._axes: Floats = np.eye(3)
        self._link_errors: dict[int, tuple[list[float], list[float], float]] = {}
        """By peer, its part of what is applied, in the world frame: position, wander, delay."""
        self._time = self._predicted = -math.inf
        self._slots = 0
        self._deaf: set[int] = set()

    def learnt_mounting(self) -> tuple[Floats, Floats] | None:
        """Return the mounting's turn [rad] and variance, while readings bear them out."""
        if all(aim.link.monitor.trust is not Trust.AIMED for aim in self._aims.values()):
            return None
        return self._errors.mean[state.MOUNT], self._errors.covariance.diagonal()[
            state.MOUNT
        ].copy()

    def correction(self) -> Correction:
        """Return what has been learnt."""
        deviations = np.sqrt(self._errors.covariance.diagonal()[: state.SHARED]).tolist()
        mean = self._errors.mean[: state.SHARED].tolist()
        return Correction(
            mean[state.MOUNT],
            deviations[state.MOUNT],
            mean[state.OWN_DELAY],
            deviations[state.OWN_DELAY],
            {peer: aim.correction(self._applied) for peer, aim in self._aims.items()},
        )

    def add_signal(self, peer: int, time: float, snr_db: float) -> None:
        """Take a reading [dB] of the beam whose command had this ``time``."""
        link = self._aims[peer].link if peer in self._aims else None
        slot = self._settings.timing.slot
        deliver_signal(link, (peer, time, snr_db), self._time, slot, self._health)

    def bearings(
        self,
        time: float,
        own: OwnState,
        forecasts: Mapping[int, Forecast],
        peers: Sequence[PeerState],
        bounds: LinearisedBounds | MonteCarloBounds,
    ) -> tuple[list[Bearing], list[Bearing]]:
        """Return each peer's corrected bearing as it is stated, and as its beam is planned for."""
        detail = own.detail or _NO_DETAIL
        self._advance(time, own, detail)
        axes, moved, velocities, lasting = self._axes, [], [], []
        to_local = axes.T.dot(frames.rotation_matrix(own.attitude.tolist()))
        velocity, own_position = detail.velocity.dot(axes), own.position.tolist()
        for (peer, forecast), at in zip(forecasts.items(), peers, strict=True):
            (x, y, z), (wander_x, wander_y, wander_z), delay = self._link_errors[peer]
            apart, (vx, vy, vz) = math.dist(at.position, own_position), forecast.velocity(time)
            position = (
                at.position[0] + x + apart * wander_x + delay * vx,
                at.position[1] + y + apart * wander_y + delay * vy,
                at.position[2] + z + apart * wander_z + delay * vz,
            )
            stays = [max(one - _PASSING, 0.0) for one in forecast.position_variance[0].tolist()]
            passes = [abs(one) for one in map(operator.sub, at.position_variance, stays)]
            moved.append(PeerState(position, passes, *at[2:]))
            velocities.append((vx, vy, vz))
            lasting.append(stays)
        local_velocities = np.dot(velocities, axes).tolist() if velocities else []
        # What the sensors state is in the filter. These bounds hold only the error that passes.
        bearings = bounds.bearings(self._corrected(own, detail, to_local[2]), moved)
        stated, planned = list(bearings), list(bearings)
        for place, (peer, bearing) in enumerate(zip(forecasts, bearings, strict=True)):
            if math.isfinite(sum(bearing)) and bearing.distance >= _LEAST_DISTANCE:
                azimuth, polar, _, _, apart = bearing
                spin, peer_velocity = (
                    detail.angular_velocity,
                    local_velocities[place],
                )
                geometry = Geometry(azimuth, polar, apart, to_local, spin, velocity, peer_velocity)
                aim = self._aims[peer]
                stated[place], planned[place] = aim.bounded(
                    time, bearing, geometry, lasting[place], detail
                )
        return stated, planned

    def _corrected(self, own: OwnState, detail: OwnDetail, up: Floats) -> OwnState:
        applied = self._applied[: state.SHARED].tolist()
        heading, delay = applied[state.HEADING], applied[state.OWN_DELAY]
        parts = applied[state.MOUNT], applied[state.ATTITUDE], up.tolist()
        turn = [
            mount + attitude + heading * upward + delay * spin
            for mount, attitude, upward, spin in zip(
                *parts, detail.angular_velocity.tolist(), strict=True
            )
        ]
        return OwnState(
            own.time,
            own.position + delay * detail.velocity,
            np.array(frames.turned(own.attitude.tolist(), turn)),
            np.abs(own.position_variance - detail.reported_position_variance),
            np.abs(own.attitude_variance - detail.reported_attitude_variance),
            own.position_age,
            own.attitude_age,
            own.frame,
        )

    def _advance(self, time: float, own: OwnState, detail: OwnDetail) -> None:
        errors, before = self._errors, self._errors.mean
        if self._slots % _REFIT_SLOTS == 0:
            self._axes = frames.variance_axes(own.frame, own.position)
            errors.state_attitude(detail.reported_attitude_variance)
            self._shrinkage.refit(max(min(aim.deviations) for aim in self._aims.values()))
        if self._slots % _PREDICT_SLOTS == 0:
            errors.predict(time - self._predicted if self._slots else 0.0)
            self._predicted = time
        self._time, self._slots = time, self._slots + 1
        # The links take turns, so that no slot pays for them all.
        due = [aim for aim in self._aims.values() if aim.link.due(time)]
        due.sort(key=lambda aim: aim.learnt_at)
        for aim in due[: 1 + len(self._aims) // 8]:
            aim.learn(time)
        deaf = {peer for peer, aim in self._aims.items() if aim.link.monitor.trust is Trust.DEAF}
        # What such readings taught before they were found out was wrong.
        for peer in deaf - self._deaf:
            errors.forget(self._aims[peer].link.index)
            if len(deaf) == len(self._aims):
                errors.forget(None)
        self._deaf = deaf
        if errors.mean is not before:
            self._applied = self._shrinkage.mean()
            parts = self._applied[state.SHARED :].reshape(-1, state.A_LINK)
            positions, wanders = (
                parts[:, at].dot(self._axes.T).tolist() for at in (state.POSITION, state.WANDER)
            )
            each = zip(positions, wanders, parts[:, state.PEER_DELAY].tolist(), strict=True)
            self._link_errors = dict(zip(self._peers, each, strict=True))

    def probe(self, peer: int, beam: Beam, bearing: Bearing) -> Beam:
        """Return the beam to fly in this slot, in place of the planned one."""
        return self._aims[peer].fly(self._time, beam, bearing, self._applied)

    def vouches_for(self, peer: int) -> bool:
        """Return whether readings bear out a link's aim, and name the cause if they do not."""
        link = self._aims[peer].link
        if link.silent(self._time):
            cause = "is the driver running? If so, the path is blocked or the beam is off"
            self._note("signal_silent", peer, f"no signal readings of UAV {peer}: {cause}")
            return False
        if link.monitor.trust is Trust.DEAF:
            kind = "stuck" if link.monitor.stuck else "noise"
            message = f"signal readings of UAV {peer} are {kind}: they do not answer to the beam"
            self._note(f"signal_{kind}", peer, f"{message}, and navigation alone aims it")
        elif link.monitor.blocked:
            cause = "our aim is good, so the path is blocked or the peer's aim is off"
            self._note("signal_blocked", peer, f"the signal of UAV {peer} has dropped: {cause}")
        return link.monitor.trust is Trust.AIMED

    def _note(self, kind: str, peer: int, message: str) -> None:
        self._health.note(self._time, kind, message, peer)
