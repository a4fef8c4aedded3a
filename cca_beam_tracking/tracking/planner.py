"""Joint choice of subarrays and codewords (SPAS): bearings in, conflict-free beams out."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.tracking.beamwidth import Outlook, RateModel
from cca_beam_tracking.tracking.beamwidth_paper import EdgeGainSearch
from cca_beam_tracking.tracking.command import Role
from cca_beam_tracking.tracking.partition import SharedPartition
from cca_beam_tracking.tracking.partition_paper import fixed_bands, resolve_conflicts
from cca_beam_tracking.tracking.partition_table import TableAssignment


class BeamPlanner:
    """Chooses one UAV's beams, slot after slot."""

    def __init__(self, settings: Settings, role: Role) -> None:
        self._array = build_array(settings, role.value)
        self._codebook = Codebook(self._array, settings)
        self._model = RateModel(self._codebook, settings, role)
        self._search: Callable[[Bearing], Beam] | None = None
        if settings.beamwidth.method != "expected_rate":
            self._search = getattr(EdgeGainSearch(self._codebook), settings.beamwidth.method)
        self._fixed = settings.partition.method == "fixed"
        self._shares = settings.partition.method == "shared" and settings.array.shape == "cylinder"
        self._partition = SharedPartition(self._array, self._model, settings)
        self._table = (
            TableAssignment(self._array, settings) if settings.codebook.table_size else None
        )
        self._outlooks: dict[int, Outlook] = {}

    def plan(self, bearings: Mapping[int, Bearing]) -> dict[int, Beam]:
        """Return a beam for each peer that can be served, by its id. No two share an element."""
        if self._table:
            return self._table.assign(bearings)
        outlook, held = self._model.outlook, self._outlooks.get
        self._outlooks = {peer: outlook(bearing, held(peer)) for peer, bearing in bearings.items()}
        if self._fixed:
            beams = fixed_bands(bearings, self._codebook)
        elif len(bearings) == 1:
            beams = {peer: self._alone(peer, bearing) for peer, bearing in bearings.items()}
        else:
            beams = {peer: self._layer(peer, bearing) for peer, bearing in bearings.items()}
            if self._shares:
                beams = self._partition.divide(beams, bearings, self._outlooks)
            else:
                beams = resolve_conflicts(beams, self._array.rows, self._array.columns)
        if self._array.intact:
            return beams
        return {peer: beam for peer, beam in beams.items() if self._array.live_count(*beam[:4])}

    def reset(self) -> None:
        """Forget the earlier slots."""
        self._outlooks = {}
        self._partition.reset()

    def _layer(self, peer: int, bearing: Bearing) -> Beam:
        """Return the codeword that a link would have if it contested no element."""
        codebook = self._codebook
        azimuth, polar = bearing.azimuth, bearing.polar
        if self._search:
            beam = self._search(bearing)
        else:
            outlook = self._outlooks[peer]
            columns = min(outlook.columns, codebook.usable_columns(azimuth))
            beam = codebook.nearest(outlook.rows, columns, azimuth, polar)
        if self._array.intact or self._array.live_count(*beam[:4]):
            return beam
        return codebook.nearest(self._array.rows, codebook.usable_columns(azimuth), azimuth, polar)

    def _alone(self, peer: int, bearing: Bearing) -> Beam:
        ring = self._array.columns
        if (
            not self._search
            and self._model.needs_ring(bearing)
            and self._codebook.column_cap == ring
        ):
            return self._codebook.nearest(self._outlooks[peer].rows, ring, *bearing[:2])
        return self._layer(peer, bearing)
