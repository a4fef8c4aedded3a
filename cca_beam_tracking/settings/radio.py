"""Settings of the arrays, the radio and the choice of beams."""

from __future__ import annotations

from dataclasses import dataclass

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings.declaration import Section, setting


@dataclass(frozen=True)
class ArraySettings(Section):
    """What the leader's and the followers' arrays have in common."""

    prefix = "array"
    shape: str = setting("cylinder", "The array's shape.", choices=("cylinder", "planar"))
    columns: int = setting(64, "Columns of elements.", within=(4, 512))
    radius: float = setting(0.0509, "The cylinder's radius.", unit="m", within=(0.001, 1))
    max_active_columns: int = setting(
        0, "The most columns that one beam may use; 0 for no cap.", within=(0, 512)
    )
    phase_bits: int = setting(0, "Bits of each phase shifter; 0 for exact phases.", within=(0, 12))
    element: str = setting(
        "sector",
        "An ideal 120 degree sector, the 3GPP TR 38.901 element, or a measured pattern.",
        choices=("sector", "tr38901", "table"),
    )
    element_table: str = setting(
        "", "The measured pattern: a CSV file of azimuth_deg, polar_deg and gain_dbi."
    )

    def check(self) -> None:
        if self.element == "table" and not self.element_table:
            raise InputError("array.element is table, so array.element_table must name a file")
        if self.element_table and self.element != "table":
            raise InputError("array.element_table is read only with array.element set to table")


@dataclass(frozen=True)
class AirframeSettings(Section):
    """One kind of UAV's array, and where it is mounted."""

    rows: int = setting(16, "Rows of elements, half a wavelength apart.", within=(1, 1024))
    mount_offset: tuple[float, float, float] = setting(
        (0.0, 0.0, 0.0),
        "The array's centre in the body frame: forward, left, up.",
        unit="m",
        within=(-50, 50),
    )
    mount_rotation: tuple[float, float, float] = setting(
        (0.0, 0.0, 0.0),
        "Roll, pitch and yaw of the array in the body frame.",
        unit="rad",
        within=(-6.2832, 6.2832),
    )
    dead_elements: str = setting(
        "", "Elements that do not work, such as r3c10, r0-7c12, c40 or a scattered 5%."
    )


@dataclass(frozen=True)
class LeaderSettings(AirframeSettings):
    """The leader's array."""

    prefix = "leader"
    rows: int = setting(112, "Rows of elements, half a wavelength apart.", within=(1, 1024))
    rf_chains: int = setting(32, "RF chains; each serves one follower.", within=(1, 64))


@dataclass(frozen=True)
class FollowerSettings(AirframeSettings):
    """Each follower's array."""

    prefix = "follower"


@dataclass(frozen=True)
class RadioSettings(Section):
    """The link budget."""

    prefix = "radio"
    wavelength: float = setting(0.005, "Carrier wavelength.", unit="m", within=(0.001, 0.1))
    power: float = setting(0.06, "A follower's transmit power.", unit="W", within=(1e-9, 1000))
    bandwidth: float = setting(2.16e9, "Noise bandwidth.", unit="Hz", within=(1e3, 1e11))
    noise_figure: float = setting(10.0, "Receiver noise figure.", unit="dB", within=(0, 50))
    absorption: float = setting(14.62, "Loss to oxygen.", unit="dB/km", within=(0, 100))
    outage_threshold: float = setting(
        10.0,
        "The swarm is in outage while any link's SNR is below this.",
        unit="dB",
        within=(-50, 100),
    )


@dataclass(frozen=True)
class CodebookSettings(Section):
    """The layered codebook."""

    prefix = "codebook"
    grid: str = setting("dense", "How each layer's beams are spaced.", choices=("paper", "dense"))
    table_size: int = setting(
        0,
        "Keep to a table of so many beams, in place of the beamwidth and partition methods; "
        "0 for no table.",
        within=(0, 512),
    )


@dataclass(frozen=True)
class BeamwidthSettings(Section):
    """The choice of a codebook layer."""

    prefix = "beamwidth"
    method: str = setting(
        "expected_rate",
        "By expected rate, by Algorithm 3, by its exhaustive search, or always the narrowest. "
        "On the paper's grid, Algorithm 3 stands in for expected rate.",
        choices=("expected_rate", "two_step", "exhaustive", "narrowest"),
    )


@dataclass(frozen=True)
class PartitionSettings(Section):
    """How the leader's elements are divided among its links."""

    prefix = "partition"
    method: str = setting(
        "shared",
        "Share contested columns and rows, split rows by Algorithm 1, or keep fixed bands.",
        choices=("shared", "paper", "fixed"),
    )
    interference_weight: float = setting(
        0.5,
        "How much a shared partition counts rate lost to interference; 0 goes by SNR alone.",
        within=(0, 1),
    )
