"""The place on earth from which a track's east, north and up count."""

from __future__ import annotations

import dataclasses

import numpy as np
import pymap3d
from scipy.spatial.transform import Rotation

from cca_beam_tracking.common.types import Floats


@dataclasses.dataclass(frozen=True)
class Origin:
    """A point on WGS 84. From a reader, it places the vehicle's east-north-up samples."""

    latitude: float
    """[degrees]"""
    longitude: float
    height: float
    """[m]"""
    sea_level: bool
    """The height is above sea level, not above the ellipsoid."""

    @classmethod
    def at(cls, position: Floats, sea_level: bool) -> Origin:
        """Return the origin at an ECEF position."""
        latitude, longitude, height = map(float, pymap3d.ecef2geodetic(*position))
        return cls(latitude, longitude, height, sea_level)

    @property
    def position(self) -> Floats:
        """In ECEF [m]."""
        return np.array(pymap3d.geodetic2ecef(self.latitude, self.longitude, self.height))

    @property
    def rotation(self) -> Rotation:
        """From east-north-up here to ECEF."""
        return Rotation.from_euler("ZX", (90 + self.longitude, 90 - self.latitude), degrees=True)

    def above_ellipsoid(self, geoid_height: float) -> Origin:
        """Return the same point, with its height above the ellipsoid."""
        if not self.sea_level:
            return self
        return dataclasses.replace(self, height=self.height + geoid_height, sea_level=False)

    def __str__(self) -> str:
        datum = "sea level" if self.sea_level else "the ellipsoid"
        return f"{self.latitude:.7f}°, {self.longitude:.7f}°, {self.height:.1f} m above {datum}"
