"""A whole logged flight in memory, and its truth between samples."""
