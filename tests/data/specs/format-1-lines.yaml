# Frozen: the keys of format 1 for several line ends and for a bus.
format: 1
name: frozen-lines
framing: { delimiter: "\r", other_delimiters: ";", also_ends: "\n", device: { multiline: E } }
messages:
  ask: { from: host, text: A, replies: error }
  error: { from: device, text: "E{line:text}" }
pairing: { one_at_a_time: true }
