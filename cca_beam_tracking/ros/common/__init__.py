"""What every node uses, in flight and in simulation."""
