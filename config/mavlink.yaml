# On board: PX4 or ArduPilot over a serial or network link, without MAVROS. It needs pymavlink.
source:
  kind: mavlink
  # The link to the autopilot. Until it is set, the nodes do not start.
  # address: serial:/dev/ttyACM0:921600
  # address: udpin:127.0.0.1:14540
  # Heights are above sea level. If a peer's or a site's are above the ellipsoid, give sea level's
  # height above the ellipsoid where you fly [m]:
  # geoid_height: 48.0
