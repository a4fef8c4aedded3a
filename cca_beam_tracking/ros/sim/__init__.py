"""The nodes' world in simulation and replay."""
