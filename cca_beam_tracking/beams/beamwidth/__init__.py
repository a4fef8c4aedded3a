"""The choice of a codebook layer for one link."""
