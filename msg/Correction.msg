# What feedback has learnt. It is for showing: the beams already hold it.

int64 slot
float64[3] mounting            # The turn from the array's set frame to its true one, as a rotation vector [rad]
float64[3] mounting_deviation  # [rad]
float64 delay                  # How much older own samples are than their stamps [s]
float64 delay_deviation        # [s]

# For each peer, the arcs that were added to its bearing: toward greater azimuth and polar angle [rad].
uint8[] peers
float64[] across
float64[] down
