"""Packets, beamwidth, partition and the stages that run on each UAV."""
