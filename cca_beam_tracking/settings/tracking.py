"""Settings of the exchange of motion state, of prediction and of error bounds."""

from __future__ import annotations

from dataclasses import dataclass

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings.declaration import Section, setting


@dataclass(frozen=True)
class TimingSettings(Section):
    """Slots and frames."""

    prefix = "timing"
    slot: float = setting(0.01, "Time between beam commands.", unit="s", within=(0.001, 0.1))
    frame_slots: int = setting(50, "Slots from one exchange slot to the next.", within=(5, 200))
    lead: int = setting(
        1,
        "Slots from the newest usable sample or packet to the beam: the time that a computer has "
        "to work. The same in simulation, replay and flight.",
        within=(0, 10),
    )

    def decided_at(self, slot: int) -> float:
        """Return when work on a slot begins [s]: it uses what has come by then, and sends then."""
        return (slot - self.lead) * self.slot


@dataclass(frozen=True)
class ControlSettings(Section):
    """The slow radio that carries motion state. Its faults apply to simulation and replay."""

    prefix = "control"
    delay: float = setting(0.02, "Least delay of a packet.", unit="s", within=(0, 1))
    jitter: float = setting(
        0.0, "Greatest extra delay, drawn uniformly; it reorders packets.", unit="s", within=(0, 1)
    )
    loss: float = setting(0.0, "Fraction of packets lost.", within=(0, 1))
    loss_burst: float = setting(
        1.0, "Mean run of lost packets; 1 makes losses independent.", within=(1, 1000)
    )
    duplicates: float = setting(0.0, "Fraction of packets that arrive twice.", within=(0, 1))
    outage_start: float = setting(
        0.0, "Start of an outage, from the start of the run.", unit="s", within=(0, 86400)
    )
    outage_duration: float = setting(0.0, "Length of that outage.", unit="s", within=(0, 86400))
    key_file: str = setting(
        "", "File with the swarm's shared key. With it, unsigned packets are refused."
    )


@dataclass(frozen=True)
class ExchangeSettings(Section):
    """What is sent over the control link, and when."""

    prefix = "exchange"
    method: str = setting(
        "triggered",
        "Fresh state when the peer's forecast would go wrong, fresh state once a frame, "
        "or the paper's history once a frame.",
        choices=("triggered", "periodic", "history"),
    )
    budget: float = setting(
        2400.0,
        "Most that a triggered sender uses, headers and signature included.",
        unit="bit/s",
        within=(300, 30000),
    )
    heartbeat: float = setting(
        0.2,
        "Longest silence of a triggered sender with bits to spare; at most twice this without.",
        unit="s",
        within=(0.01, 1),
    )
    max_clock_offset: float = setting(
        2.0,
        "A packet stamped further than this from its arrival is refused.",
        unit="s",
        within=(0.05, 60),
    )


@dataclass(frozen=True)
class PredictorSettings(Section):
    """How a peer's motion is forecast."""

    prefix = "predictor"
    method: str = setting(
        "residual_gp",
        "A GP on what the kinematic model leaves over, that model alone, constant velocity, "
        "or the paper's GP on a window of history.",
        choices=("residual_gp", "kinematic", "dead_reckoning", "window_gp"),
    )
    training_examples: int = setting(120, "Newest examples that a GP keeps.", within=(20, 500))
    training_period: float = setting(
        10.0, "Longest time between fits of the hyperparameters.", unit="s", within=(1, 3600)
    )


@dataclass(frozen=True)
class OwnStateSettings(Section):
    """A UAV's knowledge of itself."""

    prefix = "own_state"
    extrapolate: bool = setting(
        True, "Filter own samples and carry them on to the slot; otherwise hold the last."
    )
    position_timeout: float = setting(
        1.2, "Links coast once own position is this old.", unit="s", within=(0.01, 30)
    )
    attitude_timeout: float = setting(
        0.4, "Links coast once own attitude is this old.", unit="s", within=(0.01, 30)
    )


@dataclass(frozen=True)
class BoundSettings(Section):
    """The stated bound on each direction's error."""

    prefix = "bounds"
    method: str = setting(
        "linearised",
        "Project the errors on to the angles, or sample them as Algorithm 2 does.",
        choices=("linearised", "monte_carlo"),
    )
    calibrate: bool = setting(
        True, "Count own-state error, and scale the bounds by the errors seen in flight."
    )
    confidence: float = setting(0.99, "How often a bound should hold.", within=(0.5, 0.9999))
    draws: int = setting(500, "Monte-Carlo draws for each bound.", within=(20, 100000))


@dataclass(frozen=True)
class TrackingSettings(Section):
    """When a link changes state."""

    prefix = "tracking"
    coast_after: float = setting(
        0.75,
        "A link coasts once the peer's state is this old. Where the exchange and control "
        "settings let a healthy link's state get older than 0.65 s, the excess is added.",
        unit="s",
        within=(0.02, 30),
    )
    lost_after: float = setting(
        2.0,
        "A link is lost once either end's state is this old. For the peer's, the same excess is "
        "added.",
        unit="s",
        within=(0.05, 30),
    )

    def check(self) -> None:
        if self.lost_after < self.coast_after:
            raise InputError("setting tracking.lost_after must be at least tracking.coast_after")
