# A sequence of moves is never left open. It also fails when the host falls silent.
format: 1
include: pcdmis
requirements:
  sequence-ends:
    about: Every BI is followed by EI within 60 s.
    level: must
    side: host
    source: The site's rules
    on: begin_sequence
    followed_by: end_sequence
    within: 60s
    unless: abort
