"""The nodes' world in flight."""
