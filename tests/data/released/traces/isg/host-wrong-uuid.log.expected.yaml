format: 1
origin: >-
  Written in the layout of socat -x, with made-up times. The service answers another service's request.
verdict: fail
broken: [isg/host-answers-only-its-uuid]
options: { spec: isg, judge: both, strict: true, set: [service_uuid=560AACBF-6335-44a9-895A-8B27F3ED5E47] }
