"""The control link, and the millimetre-wave channel with its rates."""
