# On board: PX4 through its uXRCE-DDS agent. px4_msgs must be built to match the firmware.
source:
  kind: px4
  # What comes before /fmu/out, if anything:
  # namespace: /px4_1
  # PX4's heights are above sea level. If a peer's or a site's are above the ellipsoid, give sea
  # level's height above the ellipsoid where you fly [m]:
  # geoid_height: 48.0
