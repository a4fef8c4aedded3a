"""Bytes to and from an autopilot, over a serial line, UDP or TCP.

``pymavlink``'s own connections also open logs and start programs, print, and block while they
reconnect.
"""

from __future__ import annotations

import os
import select
import socket
import termios
import tty
from typing import Any

from cca_beam_tracking.settings.source import Address

_CONNECTING = 1.0
"""The longest wait for a TCP connection [s]."""


class Port:
    """An open link. Whatever goes wrong raises :class:`OSError`, and it must be opened again."""

    def __init__(self, address: Address) -> None:
        self._socket: socket.socket | None = None
        self._listening = address.scheme == "udpin"
        self._stream = address.scheme in ("serial", "tcp")
        self.sender: Any = None
        """Where the last datagram came from, when listening."""
        if address.scheme == "serial":
            self._descriptor = _open_serial(address.place, address.number)
            return
        family = socket.AF_INET6 if ":" in address.place else socket.AF_INET
        link = socket.socket(family, socket.SOCK_STREAM if self._stream else socket.SOCK_DGRAM)
        try:
            link.settimeout(_CONNECTING)
            (link.bind if self._listening else link.connect)((address.place, address.number))
            link.setblocking(False)
            if self._stream:
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError:
            link.close()
            raise
        self._socket, self._descriptor = link, link.fileno()

    def read(self, timeout: float) -> bytes:
        """Return what has come, after waiting up to ``timeout`` [s] for anything."""
        if not select.select([self._descriptor], [], [], timeout)[0]:
            return b""
        try:
            if self._socket and self._listening:
                data, self.sender = self._socket.recvfrom(65536)
            else:
                data = os.read(self._descriptor, 65536)
        except BlockingIOError:
            return b""
        if self._stream and not data:
            raise ConnectionError("closed by the other end")
        return data

    def write(self, data: bytes, recipient: Any) -> None:
        """Send, or drop what a full link cannot take. A listener needs an earlier ``sender``."""
        try:
            if not self._listening:
                os.write(self._descriptor, data)
            elif self._socket and recipient:
                self._socket.sendto(data, recipient)
        except BlockingIOError:
            pass

    def close(self) -> None:
        """Release the device or the port."""
        if self._socket:
            self._socket.close()
        else:
            os.close(self._descriptor)


def _open_serial(device: str, baud: int) -> int:
    descriptor = os.open(device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        tty.setraw(descriptor)
        mode = termios.tcgetattr(descriptor)
        mode[0] &= ~(termios.IXOFF | termios.INLCR | termios.IGNCR)
        mode[2] = (mode[2] | termios.CLOCAL | termios.CREAD) & ~(termios.CRTSCTS | termios.CSTOPB)
        mode[4] = mode[5] = getattr(termios, f"B{baud}")
        termios.tcsetattr(descriptor, termios.TCSANOW, mode)
    except termios.error:
        os.close(descriptor)
        raise OSError("not a serial device") from None
    return descriptor
