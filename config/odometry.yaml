# On board: any estimator's Odometry, east-north-up, with its twist in the body's frame.
source:
  kind: odometry
  topic: /odom
  # Where this UAV's positions count from: latitude [°], longitude [°], ellipsoid height [m].
  # Until it is set, positions are refused.
  # origin: 47.397742, 8.545594, 536.0
