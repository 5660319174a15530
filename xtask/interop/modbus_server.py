"""A Modbus server with pymodbus. Usage: modbus_server.py WHERE [FAULT]

WHERE is a TCP port of loopback, udp:PORT, or on Unix `rtu` for a pseudo-terminal.
"""

import asyncio
import os
import sys
import threading
from collections.abc import Callable

from pymodbus.framer import FramerRTU
from pymodbus.server import ModbusSerialServer, ModbusTcpServer, ModbusUdpServer
from pymodbus.simulator import DataType, SimData, SimDevice

SIZE = 32
TRANSACTION, UNIT, FUNCTION, DATA = 1, 6, 7, 8

Fault = Callable[[bytes], bytes]


def flip(offset: int, mask: int, functions: range) -> Fault:
    """Flips some bits of one byte in the responses to these functions."""

    def fault(frame: bytes) -> bytes:
        changed = bytearray(frame)
        if frame[FUNCTION] in functions:
            changed[offset] ^= mask
        return bytes(changed)

    return fault


def extra_register(frame: bytes) -> bytes:
    if frame[FUNCTION] != 4:
        return frame
    body = frame[UNIT:DATA] + bytes([frame[DATA] + 2]) + frame[DATA + 1 :] + bytes(2)
    return frame[:4] + len(body).to_bytes(2, "big") + body


def lose_once() -> Fault:
    """Drops the first response to function 4, as a network might."""
    lost: list[bytes] = []

    def fault(frame: bytes) -> bytes:
        if frame[FUNCTION] != 4 or lost:
            return frame
        lost.append(frame)
        return b""

    return fault


def in_rtu(fault: Fault) -> Fault:
    """The same fault in a frame that has no header, and a CRC."""

    def rtu_fault(frame: bytes) -> bytes:
        body = fault(bytes(UNIT) + frame[:-2])[UNIT:]
        return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")

    return rtu_fault


def wrong_crc(frame: bytes) -> bytes:
    return frame[:-1] + bytes([frame[-1] ^ 1]) if frame[1] == 4 else frame


FAULTS: dict[str, Fault] = {
    "none": lambda frame: frame,
    "lost-datagram": lose_once(),
    "wrong-transaction": flip(TRANSACTION, 0x40, range(4, 5)),
    "wrong-unit": flip(UNIT, 0x02, range(4, 5)),
    "wrong-function": flip(FUNCTION, 0x07, range(4, 5)),
    "wrong-byte-count": flip(DATA, 0x01, range(4, 5)),
    "extra-register": extra_register,
    "dirty-padding": flip(-1, 0x80, range(2, 3)),
    "wrong-echo": flip(-1, 0x01, range(16, 17)),
    "wrong-read-back": flip(-1, 0x01, range(3, 4)),
    "undefined-exception": flip(DATA, 0x40, range(0x80, 0x100)),
}


def bits() -> list[SimData]:
    return [SimData(0, values=[index % 3 == 0 for index in range(SIZE)], datatype=DataType.BITS)]


def registers() -> list[SimData]:
    return [SimData(0, values=list(range(100, 100 + SIZE)), datatype=DataType.REGISTERS)]


def null_modem() -> tuple[str, str]:
    """The paths of two pseudo-terminals that are wired to each other."""
    import tty

    def copy(source: int, sink: int) -> None:
        while True:
            os.write(sink, os.read(source, 4096))

    (one, one_port), (other, other_port) = os.openpty(), os.openpty()
    for port, source, sink in [(one_port, one, other), (other_port, other, one)]:
        tty.setraw(port)
        threading.Thread(target=copy, args=(source, sink), daemon=True).start()
    return os.ttyname(one_port), os.ttyname(other_port)


def when_sending(fault: Fault) -> Callable[[bool, bytes], bytes]:
    return lambda sending, frame: fault(frame) if sending else frame


async def main(where: str, fault_name: str) -> None:
    device = SimDevice(id=1, simdata=(bits(), bits(), registers(), registers()))
    if where == "rtu":
        ours, theirs = null_modem()
        fault = wrong_crc if fault_name == "wrong-crc" else in_rtu(FAULTS[fault_name])
        server = ModbusSerialServer(device, port=ours, trace_packet=when_sending(fault))
        await server.serve_forever(background=True)
        url = f"serial:{theirs}"
    else:
        scheme, kind = ("udp", ModbusUdpServer) if where.startswith("udp:") else ("tcp", ModbusTcpServer)
        address = ("127.0.0.1", int(where.removeprefix("udp:")))
        server = kind(device, address=address, trace_packet=when_sending(FAULTS[fault_name]))
        await server.serve_forever(background=True)
        socket = server.transport.get_extra_info("socket") if scheme == "udp" else server.transport.sockets[0]
        url = f"{scheme}://127.0.0.1:{socket.getsockname()[1]}"
    print(f"listening on {url}", flush=True)
    await server.serving


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], sys.argv[2] if len(sys.argv) > 2 else "none"))
