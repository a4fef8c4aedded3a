# On board: PoseStamped from motion capture, where every UAV's positions count from one point.
source:
  kind: pose
  topic: /pose
  shared_frame: true
