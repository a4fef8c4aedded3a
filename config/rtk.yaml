# Example sensors: an RTK receiver with a fixed solution, and heading from two antennas.
sensors:
  position_rate: 10
  position_delay: 0.05
  position_noise: [0.01, 0.01, 0.02]
  position_bias: [0.01, 0.01, 0.02]
  velocity_noise: 0.03
  attitude_rate: 100
  attitude_delay: 0.005
  attitude_noise: [0.0005, 0.0005, 0.0005]
  attitude_bias: [0.002, 0.002, 0.004]
  gyro_noise: 0.003
