"""The `cca-beam` command."""
