# A UAV's best knowledge of its own array, carried forward to the time at which a beam applies.

uint8 FRAME_LOCAL=0            # An east-north-up frame that the swarm shares
uint8 FRAME_EARTH=1            # ECEF, from heights above the WGS 84 ellipsoid
uint8 FRAME_EARTH_SEA_LEVEL=2  # ECEF, from heights above sea level with no geoid height

# The state holds at slot * timing.slot seconds, on the tracker's clock.
int64 slot
# System time at which the publisher took in the samples for this slot.
builtin_interfaces/Time sampled
# False until both position and attitude have arrived. The fields below then mean nothing.
bool known

uint8 frame                   # The world frame: one of FRAME_*
float64[3] position           # The array's centre, in the world frame [m]
float64[4] attitude           # Quaternion x, y, z, w, from the array's frame to the world
float64[3] position_variance  # Along east, north and up, in any frame [m^2]
float64[3] attitude_variance  # About the array's axes [rad^2]
float64 position_age          # Time since the newest position sample [s]
float64 attitude_age          # Time since the newest attitude sample [s]
