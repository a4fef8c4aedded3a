"""Names that launchers and nodes share."""

PACKAGE = "cca_beam_tracking"
STAGES = ("msi_publisher", "predictor", "codeword_selector")
"""A UAV's executables. Each node has its executable's name."""
EVALUATOR = "evaluator"
BAG = "bag"
"""The folder among a run's results that ``record`` writes."""
LAUNCHER = "CCA_BEAM_LAUNCHER"
"""Environment variable with a process id. A node stops once that is no longer its parent."""


def namespace(uav: int) -> str:
    """Return the namespace of a UAV's nodes."""
    return f"uav{uav}"
