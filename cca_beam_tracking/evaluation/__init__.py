"""The channel, its limit, the evaluator and a run's results."""
