# The status keeps its beat.
format: 1
include: mpiec
requirements:
  status-is-steady:
    about: No interval between two statuses is more than 5 ms from the median.
    level: must
    side: device
    source: The site's rules
    on: status
    jitter: 5ms
