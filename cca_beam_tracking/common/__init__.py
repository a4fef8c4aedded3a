"""What every other package may use: errors, array types, fault counts, and users' text."""
