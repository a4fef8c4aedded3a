"""Array geometry, elements, the layered codebook and gain."""
