# MPiec: what may differ between a recording and its replay.
format: 1

replay:
  compared: [version, read_error_id, move_error_id]
  reaches: [byte_offset]
