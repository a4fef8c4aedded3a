"""Settings of the arrays, the radio and the choice of beams."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.text import parse_number
from cca_beam_tracking.settings.declaration import Section, setting

_MOST_PANELS, _TURN = 16, 6.2832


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
    beam_patterns: str = setting(
        "",
        "A radio's own beams, in place of the array: a CSV file of beam, azimuth_deg, gain_dbi "
        "and perhaps polar_deg.",
    )
    panels: str = setting(
        "",
        "Roll, pitch and yaw in the array's frame of each panel that has those beams, as in "
        "`0,0,0; 0,0,3.14`. Empty is one panel that faces array x.",
        unit="rad",
    )

    def check(self) -> None:
        self.panel_rotations()

    def panel_rotations(self) -> list[list[float]]:
        """Return each panel's roll, pitch and yaw [rad]."""
        try:
            groups = [re.findall(r"[^,\s\[\]()]+", group) for group in self.panels.split(";")]
            angles = [parse_number(word) for group in groups for word in group]
            if any(len(group) % 3 for group in groups):
                raise InputError("a panel takes three angles with decimal points, as in 0,0,1.57")
            if not all(abs(angle) <= _TURN for angle in angles):
                raise InputError("angles are in radians, from -6.28 to 6.28")
            if len(angles) > 3 * _MOST_PANELS:
                raise InputError(f"there may be at most {_MOST_PANELS} panels")
        except InputError as error:
            raise InputError(f"setting {self.prefix}.panels: {error}") from None
        return [angles[first : first + 3] for first in range(0, len(angles), 3)]


@dataclass(frozen=True)
class LeaderSettings(AirframeSettings):
    """The leader's array."""

    prefix = "leader"
    rows: int = setting(112, "Rows of elements, half a wavelength apart.", within=(1, 1024))
    rf_chains: int = setting(
        32,
        "RF chains; each serves one follower at a time, and more followers take turns.",
        within=(1, 64),
    )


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
    max_eirp: float = setting(
        0.0,
        "Lowers that power until a follower's strongest beam radiates no more; 0 for no cap.",
        unit="dBm",
        within=(0, 100),
    )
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
    azimuth_span: float = setting(
        0.0,
        "The width of the table's field of view, centred on array x; 0 for all the way round.",
        unit="rad",
        within=(0, _TURN),
    )
    polar_span: float = setting(
        0.0, "Its height; 0 for pole to pole.", unit="rad", within=(0, _TURN / 2)
    )

    def field_of_view(self) -> tuple[float, float]:
        """Return the table's width and height [rad]."""
        return min(self.azimuth_span or math.tau, math.tau), min(
            self.polar_span or math.pi, math.pi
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
