# Positions come quickly, apart from a rare slow one.
format: 1
include: pcdmis
requirements:
  position-is-quick:
    about: 99 % of the replies to PG take under 50 ms.
    level: must
    side: device
    source: The site's rules
    on: read_position
    percentile: 99
    within: 50ms
