# MPiec: what keeps a live run safe.
format: 1

notice: >-
  Even a read-only run takes the controller's one streaming connection. Stopping a stream does not stop
  the G-code that the controller has already buffered.
unreachable:
  hint: >-
    Is Read_GCode_Stream enabled and valid on the controller, on this port, with no other host connected?

pacing:
  on: status
  room: "message.current ? message.bytes_available : 0"
  healthy: message.read_error_id == 0 && message.move_error_id == 0
  within: progress_wait
