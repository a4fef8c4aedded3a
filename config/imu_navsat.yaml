# On board: an attitude filter's Imu and a receiver's NavSatFix. The IMU bridges the slow fixes.
source:
  kind: imu_navsat
  imu_topic: /imu/data
  fix_topic: /gps/fix
  # For a heading from a compass, minus the magnetic declination [rad].
  yaw_offset: 0.0
