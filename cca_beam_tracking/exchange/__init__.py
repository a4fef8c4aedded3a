"""The control link's packets, when they are sent, and the peers' clocks."""
