"""Where live bytes come from: a serial port that may come and go, or standard input."""

import errno
import os
import select
from typing import NamedTuple, Protocol

import serial
from serial.tools.list_ports import comports

from edge_ecg.errors import InputError

_MOST_BYTES = 1 << 14
_ABSENT = (errno.ENOENT, errno.ENODEV, errno.ENXIO)


class Received(NamedTuple):
    data: bytes = b""
    fresh: bool = False  #: the first since the port was opened, so it may begin inside a line
    ended: bool = False


class Port(Protocol):
    name: str
    trouble: str  #: why nothing can be read now, or empty

    def read(self) -> Received:
        """What has arrived. Never waits."""

    def close(self) -> None: ...


class SerialPort:
    """Waits for a port that is absent, and opens it again whenever it comes back."""

    def __init__(self, name: str, baud: int) -> None:
        self.name, self._baud = name, baud
        self.trouble = ""
        self._port: serial.Serial | None = None
        self._fresh = False
        if (error := self._open()) and getattr(error, "errno", None) not in _ABSENT:
            raise InputError(self.trouble)

    def read(self) -> Received:
        if self._port is None:
            self._open()
            return Received()
        data = b""
        try:
            while len(data) < _MOST_BYTES and (part := self._port.read(_MOST_BYTES)):
                data += part
        except OSError:
            self.close()
            self.trouble = f"{self.name} was unplugged. Plug it in again."
        fresh, self._fresh = self._fresh, False
        return Received(data, fresh)

    def close(self) -> None:
        if self._port is not None:
            self._port.close()
            self._port = None

    def _open(self) -> Exception | None:
        try:
            self._port = serial.Serial(self.name, self._baud, timeout=0, exclusive=True)
        except Exception as error:  # pyserial lets termios.error and ValueError through
            if getattr(error, "errno", None) not in _ABSENT or not self.trouble:
                self.trouble = self._explain(error)
            return error
        self.trouble, self._fresh = "", True
        return None

    def _explain(self, error: Exception) -> str:
        number = getattr(error, "errno", None)
        if number in _ABSENT:
            found = ", ".join(sorted(port.device for port in comports())) or "none"
            return f"Waiting for {self.name}. Plug it in, or check the name (ports here: {found})."
        if number == errno.EACCES:
            return f"{self.name} may not be opened. Add this user to its group, often 'dialout'."
        if number in (errno.EAGAIN, errno.EBUSY):
            return f"Another program is using {self.name}. Close that program."
        return f"{self.name} did not open as a serial port ({error}). Check --serial and --baud."


class PipePort:
    """Standard input, or any open file descriptor."""

    name = "standard input"
    trouble = ""

    def __init__(self, descriptor: int = 0) -> None:
        if os.name != "posix":
            raise InputError("--stdin needs Linux or macOS. Use --serial or --replay.")
        self._descriptor = descriptor

    def read(self) -> Received:
        data = b""
        while len(data) < _MOST_BYTES and select.select([self._descriptor], [], [], 0)[0]:
            if not (part := os.read(self._descriptor, _MOST_BYTES)):
                return Received(data + b"\n", ended=True)
            data += part
        return Received(data)

    def close(self) -> None:
        """The descriptor is the caller's."""
