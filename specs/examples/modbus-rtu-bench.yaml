# The bench that xtask/interop/modbus_server.py serves as `rtu`. Never use these addresses on a real machine.
format: 1
spec: modbus-rtu.yaml
device: pymodbus on a pseudo-terminal
params:
  coil: 0
  discrete_input: 0
  holding_register: 0
  input_register: 0
  missing_register: 1000
  # No missing_function: over RTU, pymodbus cannot frame such a request and does not answer it.
  scratch_coil: 20
  scratch_register: 20
  first_value: 0x1234
  second_value: 4711
