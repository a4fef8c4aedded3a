"""Millimetre-wave beam tracking between UAVs that carry cylindrical conformal arrays."""

__version__ = "0.1.0"
