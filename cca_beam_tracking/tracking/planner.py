"""Joint choice of subarrays and codewords (SPAS): bearings in, conflict-free beams out."""

from __future__ import annotations

from collections.abc import Mapping

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.tracking.beamwidth_paper import EdgeGainSearch
from cca_beam_tracking.tracking.command import Role
from cca_beam_tracking.tracking.partition_paper import fixed_bands, resolve_conflicts


class BeamPlanner:
    """Chooses one UAV's beams, slot after slot."""

    def __init__(self, settings: Settings, role: Role) -> None:
        self._array = build_array(settings, role.value)
        self._codebook = Codebook(self._array, settings)
        self._fixed = settings.partition.method == "fixed"
        search = EdgeGainSearch(self._codebook)
        self._choose = getattr(search, settings.beamwidth.method, search.narrowest)

    def plan(self, bearings: Mapping[int, Bearing]) -> dict[int, Beam]:
        """Return a beam for each peer that can be served, by its id. No two share an element."""
        if self._fixed:
            return fixed_bands(bearings, self._codebook)
        beams = {peer: self._choose(bearing) for peer, bearing in bearings.items()}
        return resolve_conflicts(beams, self._array.rows, self._array.columns)

    def reset(self) -> None:
        """Forget the earlier slots."""
