"""Reads and writes the bench of modbus_server.py, with pymodbus. Usage: modbus_client.py URL"""

import sys

from pymodbus.client import ModbusBaseSyncClient, ModbusSerialClient, ModbusTcpClient, ModbusUdpClient

SCRATCH, MISSING = 20, 1000
TIMEOUT = 5


def client_for(url: str) -> ModbusBaseSyncClient:
    scheme, place = url.split(":", 1)
    if scheme in ("pty", "serial"):
        return ModbusSerialClient(place, timeout=TIMEOUT, retries=0)
    host, port = place.removeprefix("//").split(":")
    kind = ModbusUdpClient if scheme == "udp" else ModbusTcpClient
    return kind(host, port=int(port), timeout=TIMEOUT, retries=0)


def expect(what: str, found: object, expected: object) -> None:
    if found != expected:
        sys.exit(f"{what} gave {found}, not {expected}")


def main(url: str) -> None:
    with client_for(url) as client:
        expect("function 2", client.read_discrete_inputs(0, count=3).bits[:3], [True, False, False])
        expect("function 4", client.read_input_registers(0, count=2).registers, [100, 101])
        for values in ([1, 2], [0x1003, 0xC0DB]):
            client.write_registers(SCRATCH, values)
            expect("function 3", client.read_holding_registers(SCRATCH, count=2).registers, values)
        for is_on in (True, False):
            client.write_coil(SCRATCH, is_on)
            expect("function 1", client.read_coils(SCRATCH).bits[0], is_on)
        expect("a missing register", client.read_holding_registers(MISSING).exception_code, 2)


if __name__ == "__main__":
    main(sys.argv[1])
