# On board: ArduPilot's own DDS topics.
source:
  kind: ardupilot
  # With DDS_USE_NS, /ap/v and the system id.
  namespace: /ap
  # ArduPilot's heights are above sea level. If a peer's or a site's are above the ellipsoid, give
  # sea level's height above the ellipsoid where you fly [m]:
  # geoid_height: 48.0
