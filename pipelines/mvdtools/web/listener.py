"""A listening socket that strangers cannot make use up the process's descriptors."""

import socket
from collections import deque
from contextlib import suppress
from typing import Any

MOST_CONNECTIONS = 96
BACKLOG = 16


class Listener(socket.socket):
    """The oldest connection gives way, so idle ones keep nobody out. Video does not need any."""

    def __init__(self, family: socket.AddressFamily, address: str, port: int) -> None:
        made = socket.create_server((address, port), family=family)
        super().__init__(fileno=made.detach())
        self._open: deque[socket.socket] = deque()

    def accept(self) -> tuple[socket.socket, Any]:
        connection, peer = super().accept()
        self._open = deque(each for each in (*self._open, connection) if each.fileno() >= 0)
        if len(self._open) > MOST_CONNECTIONS:
            with suppress(OSError):
                self._open.popleft().shutdown(socket.SHUT_RDWR)
        return connection, peer
