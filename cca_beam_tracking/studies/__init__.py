"""Experiments over many runs: the paper's figures and claims, an ablation, and sweeps."""
