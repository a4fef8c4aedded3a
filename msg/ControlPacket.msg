# One packet of motion state on the control link.

# The slot that it was sent for. Only the simulated link reads it: `data` holds its own time.
int64 slot
# The bytes that go on the air; over UDP they are the whole datagram. Empty only in lockstep,
# where it says that the sender has finished every slot up to `slot`.
uint8[] data
