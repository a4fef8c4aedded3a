# A peer's future, at evenly spaced knots. The arrays hold three values for each knot.

# The slot in which the peer's packet arrived.
int64 slot

uint8 peer
uint8 frame    # The world frame: one of OwnState's FRAME_*
bool degraded  # The peer's position is overdue or very uncertain, or its stamps are in doubt
float64 time   # Of the first knot, on the receiver's clock [s]
float64 step   # Between knots [s]
float64 lag    # Least recent arrival time less the peer's stamp [s]

# In the world frame [m]: of the peer's array, or of its body where `attitude` is given.
# Empty only in lockstep, where it says that every forecast up to `slot` has been sent.
float64[] position
float64[] position_variance  # Along east, north and up, in any frame [m^2]
float64[] attitude           # The body's roll, pitch and yaw, unwrapped [rad]; may be empty
float64[] attitude_variance  # [rad^2]
