"""Joint choice of subarrays and codewords (SPAS): bearings in, conflict-free beams out."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.antenna.patterns import BeamPatterns, build_antenna
from cca_beam_tracking.antenna.steering import Steering
from cca_beam_tracking.beams.beamwidth.expected_rate import LinkCondition, RateModel
from cca_beam_tracking.beams.beamwidth.paper import EdgeGainSearch
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.measured import MeasuredChoice
from cca_beam_tracking.beams.partition.paper import fixed_bands, resolve_conflicts
from cca_beam_tracking.beams.partition.shared import SharedPartition
from cca_beam_tracking.beams.partition.table import TableAssignment
from cca_beam_tracking.settings import Settings


class BeamPlanner:
    """Chooses one UAV's beams, slot after slot."""

    def __init__(self, settings: Settings, role: Role) -> None:
        self._array = build_array(settings, role.value)
        self._codebook = Codebook(self._array, settings)
        self.steering = Steering(self._codebook)
        self._model = RateModel(self._codebook, settings, role)
        self._search = _paper_search(self._codebook, settings)
        self._fixed = settings.partition.method == "fixed"
        self._partition = None
        # All of a plane's columns face one way, so only its rows are worth dividing.
        if settings.partition.method == "shared" and settings.array.shape == "cylinder":
            self._partition = SharedPartition(self._array, self._model, settings)
        self.table: MeasuredChoice | TableAssignment | None = None
        """Makes the choice, where the radio has only a table of beams."""
        if isinstance(antenna := build_antenna(settings, role.value), BeamPatterns):
            self.table = MeasuredChoice(antenna, settings, role)
        elif settings.codebook.table_size:
            self.table = TableAssignment(self._array, settings)

    def plan(self, bearings: Mapping[int, Bearing]) -> dict[int, Beam]:
        """Return a beam for each peer that can be served, by its id. No two share an element."""
        if self.table:
            return self.table.assign(bearings)
        beams = fixed_bands(bearings, self._codebook) if self._fixed else self._divided(bearings)
        if self._array.intact:
            return beams
        return {peer: beam for peer, beam in beams.items() if self._array.live_count(*beam[:4])}

    def reset(self) -> None:
        """Forget the earlier slots."""
        self._model.reset()
        if self._partition:
            self._partition.reset()

    def _divided(self, bearings: Mapping[int, Bearing]) -> dict[int, Beam]:
        conditions, alone = self._model.conditions(bearings), len(bearings) == 1
        wanted = {peer: self._wanted(bearings[peer], conditions[peer], alone) for peer in bearings}
        if alone:
            return wanted
        if self._partition:
            return self._partition.divide(wanted, bearings, conditions)
        return resolve_conflicts(wanted, self._array.rows, self._array.columns)

    def _wanted(self, bearing: Bearing, condition: LinkCondition, alone: bool) -> Beam:
        """Return the codeword that a link would have if it contested no element."""
        array, codebook = self._array, self._codebook
        azimuth, polar = bearing.azimuth, bearing.polar
        if self._search:
            beam = self._search(bearing)
        elif alone and self._model.needs_ring(bearing) and codebook.column_cap == array.columns:
            beam = codebook.nearest(condition.rows, array.columns, azimuth, polar)
        else:
            columns = min(condition.columns, codebook.usable_columns(azimuth))
            beam = codebook.nearest(condition.rows, columns, azimuth, polar)
        if array.intact or array.live_count(*beam[:4]):
            return beam
        return codebook.nearest(array.rows, codebook.usable_columns(azimuth), azimuth, polar)


def _paper_search(codebook: Codebook, settings: Settings) -> Callable[[Bearing], Beam] | None:
    """Return the paper's choice of a layer that the settings name, if they name one."""
    method = settings.beamwidth.method
    if method == "expected_rate":
        if settings.codebook.grid == "dense":
            return None
        # Expected rate takes the aim as exact, and the paper's grid misses by whole beamwidths.
        method = "two_step"
    return getattr(EdgeGainSearch(codebook), method)
