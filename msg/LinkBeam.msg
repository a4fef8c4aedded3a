# One link's beam. Rows, columns and indices count from 0. Angles are in the array's frame:
# azimuth from x toward y (-pi to pi), polar from z (0 to pi).

uint8 ACQUIRING=0  # No beam: own state or the peer's has never arrived
uint8 TRACKING=1   # Both are fresh
uint8 COASTING=2   # One is overdue: the beam follows the forecast, and widens with its error
uint8 LOST=3       # No beam: one is too old or unusable

uint8 peer
uint8 rf_chain  # 255 while the link waits for its turn, with no beam, on a leader with too few chains
uint8 state

# The subarray. `rows` is 0 where there is no beam, and the fields after it then mean nothing.
int32 rows
int32 row      # The first row; with beam_patterns, the panel
int32 columns
int32 column   # The first column; on a cylinder the subarray wraps round from there

# The codeword.
float64 azimuth       # Where it points [rad]
float64 polar         # [rad]
int32 layer_rows      # Its layer; a partition may leave a smaller subarray than this
int32 layer_columns
int32 azimuth_index   # Its place in the layer
int32 polar_index
int32 table_index     # Its line in the radio's beam table, or -1 where no table is in use

# Where the peer is thought to be. Both bounds hold together at bounds.confidence.
float64 peer_azimuth   # [rad]
float64 peer_polar     # [rad]
float64 azimuth_bound  # Half the width of the range [rad]
float64 polar_bound    # [rad]
float64 distance       # Between the arrays' centres [m]
