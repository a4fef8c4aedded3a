# Own state with what feedback needs besides. While feedback is on, the selector reads this.

OwnState state
float64[3] velocity                    # Of the array's centre, in the world frame [m/s]
float64[3] angular_velocity            # About the array's axes [rad/s]
float64[3] reported_position_variance  # The part of the state's variance that the sensor states [m^2]
float64[3] reported_attitude_variance  # Likewise [rad^2]
