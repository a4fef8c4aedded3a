"""From bearings to beams: beamwidth, and the partition of the array."""
