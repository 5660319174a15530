"""Runs a socat command line between a host and a device, on ptys that nobody has configured.

Usage: socat_log.py FOLDER COMMAND. In COMMAND, /dev/ttyUSB0 and /tmp/cmm are replaced by ptys of
our own. It runs in FOLDER. The exit status is 1 if either end gets a byte that the other never sent.
"""

import os
import select
import signal
import subprocess
import sys
import time

JOB = [(b"CH\r", b"CRPH9\r"), (b"SHMETRIC\r", b"CS\r"), (b"PG\r", b"CLX1.0Y2.0Z3.0\r"), (b"CF\r", b"CS\r")]
PATIENCE = 20.0
# An echo comes within this long.
QUIET = 0.2


def expect(end: int, wanted: bytes, who: str) -> None:
    heard = b""
    while select.select([end], [], [], QUIET if len(heard) >= len(wanted) else PATIENCE)[0]:
        heard += os.read(end, 4096)
        if not wanted.startswith(heard):
            break
    if heard != wanted:
        sys.exit(f"the {who} got {heard!r}, not {wanted!r}")


def open_when_there(link: str) -> int:
    deadline = time.monotonic() + PATIENCE
    while not os.path.exists(link) and time.monotonic() < deadline:
        time.sleep(0.02)
    return os.open(link, os.O_RDWR | os.O_NOCTTY)


def main(folder: str, command: str) -> None:
    device, port = os.openpty()
    link = os.path.join(folder, f"cmm-{os.getpid()}")
    command = command.replace("/tmp/cmm", link).replace("/dev/ttyUSB0", os.ttyname(port))
    socat = subprocess.Popen(["sh", "-c", f"exec {command}"], cwd=folder)
    try:
        host = open_when_there(link)
        for request, reply in JOB:
            os.write(host, request)
            expect(device, request, "device")
            os.write(device, reply)
            expect(host, reply, "host")
        expect(device, b"", "device")
    finally:
        socat.send_signal(signal.SIGTERM)
        socat.wait()


main(*sys.argv[1:])
