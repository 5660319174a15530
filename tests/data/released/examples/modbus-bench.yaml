# The bench that xtask/interop/modbus_server.py serves. Never use these addresses on a real machine.
format: 1
spec: modbus.yaml
device: pymodbus on loopback
target: tcp://127.0.0.1:5020
params:
  coil: 0
  discrete_input: 0
  holding_register: 0
  input_register: 0
  missing_register: 1000
  missing_function: 100
  scratch_coil: 20
  scratch_register: 20
  first_value: 0x1234
  second_value: 4711
