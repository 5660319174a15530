# ISG: what keeps a live run safe.
format: 1

notice: >-
  Even a read-only run opens an ADS connection, which closes any other from this computer to the
  controller, such as an HMI's or a service's.
unreachable:
  hint: >-
    The controller needs an ADS route for this computer's NetId and IP address; without one the connection
    opens and then stays silent or closes. Check source_netid too, and target_netid, which is often not the IP address + .1.1.
  when_silent: true
  when: reply.error in [0x6, 0x7]
