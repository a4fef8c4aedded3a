# Example sensors: a plain GPS receiver, and heading from a magnetometer.
sensors:
  position_rate: 5
  position_delay: 0.12
  position_noise: [0.2, 0.2, 0.4]
  position_bias: [1.2, 1.2, 2.5]
  velocity_noise: 0.1
  attitude_rate: 50
  attitude_delay: 0.01
  attitude_noise: [0.002, 0.002, 0.002]
  attitude_bias: [0.009, 0.009, 0.035]
  gyro_noise: 0.005
