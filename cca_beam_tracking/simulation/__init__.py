"""Scenes, the in-process loop, the evaluator and the studies."""
