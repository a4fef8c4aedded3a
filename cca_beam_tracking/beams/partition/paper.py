"""The paper's divisions of the leader's array: Algorithm 1, and fixed bands of rows."""

from __future__ import annotations

from collections.abc import Mapping

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.codebook import Codebook


def column_mask(first: int, count: int, columns: int) -> int:
    """Return a subarray's columns as the bits of an integer."""
    mask = ((1 << count) - 1) << first % columns
    return (mask | mask >> columns) & ((1 << columns) - 1)


def conflict_sets(masks: Mapping[int, int]) -> list[list[int]]:
    """Group the peers whose columns overlap, directly or through a chain of others."""
    groups: list[tuple[int, list[int]]] = []
    for peer, mask in masks.items():
        members, apart = [peer], []
        for group in groups:
            if group[0] & mask:
                mask |= group[0]
                members += group[1]
            else:
                apart.append(group)
        groups = [*apart, (mask, members)]
    return [sorted(members) for _, members in groups]


def resolve_conflicts(beams: Mapping[int, Beam], rows: int, columns: int) -> dict[int, Beam]:
    """Algorithm 1: each conflict set splits the rows evenly, and every link keeps its codeword.

    The subarrays come centred on the middle row, so their columns alone decide a conflict. A
    link keeps fewer rows than its band if its layer has fewer. A set with more links than there
    are rows serves its lowest ids.
    """
    masks = {peer: column_mask(beam.column, beam.columns, columns) for peer, beam in beams.items()}
    resolved = {}
    for members in conflict_sets(masks):
        band = max(rows // len(members), 1)
        for rank, peer in enumerate(members[:rows]):
            kept = min(beams[peer].rows, band)
            resolved[peer] = beams[peer]._replace(row=rank * band + (band - kept) // 2, rows=kept)
    return resolved


def fixed_bands(bearings: Mapping[int, Bearing], codebook: Codebook) -> dict[int, Beam]:
    """The baseline: each link drives a whole band of rows, whether its columns face or not."""
    rows = codebook.array.rows
    band = max(rows // max(len(bearings), 1), 1)
    return {
        peer: codebook.nearest(band, codebook.column_cap, *bearings[peer][:2])._replace(
            row=rank * band
        )
        for rank, peer in enumerate(sorted(bearings)[:rows])
    }
