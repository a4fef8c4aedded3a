# On board: PX4 or ArduPilot through MAVROS. Have the autopilot stream attitude at 50 Hz or more.
source:
  kind: mavros
  namespace: /mavros
