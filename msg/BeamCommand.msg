# One UAV's beams for one slot. No element serves two links.

# stamp: when the beams apply, on the tracker's clock. frame_id: the array's frame.
std_msgs/Header header
# After this time the beams must not be used, whether or not another command has come.
builtin_interfaces/Time valid_until
# The stamp is slot * timing.slot.
int64 slot
# System time at which the samples behind this command were taken in.
builtin_interfaces/Time sampled

LinkBeam[] links  # One for each peer
