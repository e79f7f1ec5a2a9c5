"""An AD8232 through an ADS1115 on a Linux I2C bus, after TI's data sheet for the ADS111x.

The converter's clock may be 10% off, and on the bus it has no sign that a result is new. So its
clock paces nothing: it converts as fast as it can, this computer reads the latest result and times
each reading, and the readings are interpolated to an exact rate.
"""

import contextlib
import errno
import fcntl
import functools
import math
import os
import re
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge_ecg.errors import InputError
from edge_ecg.monitor.paced import LONGEST_PLACED_S, Arrival, PacedSource
from edge_ecg.monitor.source import Clock
from edge_ecg.recording import GAP, Counts

#: Waking for each reading is most of what the monitor then costs.
RATE_HZ = 200.0
#: A reading takes 0.3 ms of a 100 kHz bus, and the slowest converter makes 774 a second.
HIGHEST_RATE_HZ = 500.0
_COUNTS_PER_V = 32768 / 4.096
#: The usual AD8232 boards amplify 1100 times.
COUNTS_PER_MV = 1.1 * _COUNTS_PER_V
#: On 3.3 V the AD8232 swings to 0.1 V from each supply, and stays there while a lead is off.
RAILS = (round(0.1 * _COUNTS_PER_V), round(3.2 * _COUNTS_PER_V))

_I2C_SLAVE = 0x0703  # linux/i2c-dev.h
_CONVERSION, _CONFIG = b"\0", b"\1"
# Against ground, ±4.096 V, continuous, 860 a second, no comparator. The input goes in bits 13:12.
_SETTINGS = 0b100 << 12 | 0b001 << 9 | 0 << 8 | 0b111 << 5 | 0b11
_BUSY_BIT = 1 << 15
_FIRST_RESULT_S = 0.003  # two conversions on the slowest clock
_CHECK_EVERY_S = 0.25  # after a dip in its supply the converter sleeps, and answers with zeros
_TROUBLE_AFTER_S = 0.75
_LONGEST_STEP_S = 0.016  # to interpolate across; a QRS would lose its shape over more
_WARN_OF_LOSS = 0.05
_LOSS_OVER_S = 10.0


class Wiring(NamedTuple):
    bus: int = 1
    address: int = 0x48
    input: int = 0

    @classmethod
    def parse(cls, text: str) -> "Wiring":
        found = re.fullmatch(r"(\d{1,3})(?::0x(4[89ab])(?::a?([0-3]))?)?", text.lower())
        if not found:
            raise InputError(
                f"--ads1115 takes BUS[:ADDRESS[:INPUT]], such as 1:0x48:0, not '{text}'. "
                "The address is 0x48 to 0x4b, and the input 0 to 3."
            )
        return cls(int(found[1]), int(found[2] or "48", 16), int(found[3] or 0))


class Converter:
    """The chip. A failed transfer raises OSError."""

    def __init__(self, wiring: Wiring) -> None:
        self._settings = _SETTINGS | wiring.input << 12
        path = f"/dev/i2c-{wiring.bus}"
        self.name = f"ADS1115 at {wiring.address:#x} on {path}"
        try:
            with contextlib.ExitStack() as undo:
                self._bus = os.open(path, os.O_RDWR)
                undo.callback(os.close, self._bus)
                fcntl.ioctl(self._bus, _I2C_SLAVE, wiring.address)
                undo.pop_all()
        except OSError as error:
            advice = {
                errno.ENOENT: "Turn I2C on (on a Pi: sudo raspi-config nonint do_i2c 0)",
                errno.EACCES: "Add this user to its group, often 'i2c'",
                errno.EBUSY: "A kernel driver has the converter: remove its overlay",
            }.get(error.errno or 0, "Check --ads1115")
            raise InputError(f"{path} did not open ({error.strerror}). {advice}.") from error
        #: The latest result: two bytes, signed, the high one first.
        self.result = functools.partial(os.read, self._bus, 2)

    def is_set(self) -> bool:
        """Whether it has its settings. It is left pointing at the result."""
        os.write(self._bus, _CONFIG)
        settings = int.from_bytes(os.read(self._bus, 2)) & ~_BUSY_BIT
        os.write(self._bus, _CONVERSION)
        return settings == self._settings

    def set_up(self) -> None:
        os.write(self._bus, _CONFIG + self._settings.to_bytes(2))

    def close(self) -> None:
        os.close(self._bus)


class Ads1115Source(PacedSource):
    step_s = 0.24  # fewer steps pay for the readings

    def __init__(
        self,
        wiring: Wiring,
        rate_hz: float | None = None,
        counts_per_mv: float | None = None,
        rails: tuple[int, int] | None = None,
        clock: Clock = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        rate_hz = rate_hz or RATE_HZ
        if rate_hz > HIGHEST_RATE_HZ:
            raise InputError(f"An ADS1115 is read at {HIGHEST_RATE_HZ:g} Hz at most. Lower --fs.")
        self._chip, self._sleep = Converter(wiring), sleep
        gain = counts_per_mv or COUNTS_PER_MV
        super().__init__(self._chip.name, rate_hz, gain, rails or RAILS, clock)
        self._readings: deque[tuple[float, bytes]] = deque()
        self._due = self._check_at = self._answered_at = clock()
        self._failure = ""
        self._last: tuple[float, bytes] | None = None
        self._next_s = 0.0  # the time of the next sample to give
        self._lost_share = 0.0
        self._closed = False
        self._thread = threading.Thread(target=self.poll, name="i2c", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closed = True
        if self._thread.is_alive():
            self._thread.join(1)
        self._chip.close()

    def poll(self, until: float = math.inf) -> None:
        """Take each reading when it is due."""
        clock, sleep, result, keep = (
            self._clock,
            self._sleep,
            self._chip.result,
            self._readings.append,
        )
        due, period_s = self._due, 1 / self.rate_hz
        while due < until and not self._closed:
            now = clock()
            if now < (due := due + period_s):
                sleep(due - now)
            else:
                due = now
            try:
                if due >= self._check_at:
                    self._check()
                keep((clock(), result()))
            except OSError as error:
                self._failure, self._check_at = error.strerror or str(error), due
        self._due = due

    def receive(self) -> Arrival:
        readings = [self._readings.popleft() for _ in range(len(self._readings))]
        if not readings:
            silent = self._failure and self._clock() - self._answered_at > _TROUBLE_AFTER_S
            trouble = f"No {self.name} answers ({self._failure}). Check its wires and address."
            return Arrival(trouble=trouble if silent else "")
        follows = self._last is not None and readings[0][0] - self._last[0] <= LONGEST_PLACED_S
        if follows and self._last:
            readings.insert(0, self._last)
        else:
            self._next_s = readings[0][0]
        self._last = readings[-1]
        times, results = zip(*readings, strict=True)
        values = np.frombuffer(b"".join(results), ">i2")
        return self._resample(np.array(times), values)._replace(follows=follows)

    def _check(self) -> None:
        if not self._chip.is_set():
            self._chip.set_up()
            self._sleep(_FIRST_RESULT_S)
            if not self._chip.is_set():
                raise OSError("the chip there does not take its settings")
        self._answered_at, self._failure = self._clock(), ""
        self._check_at = self._answered_at + _CHECK_EVERY_S

    def _resample(self, times: np.ndarray, values: np.ndarray) -> Arrival:
        number = math.floor((times[-1] - self._next_s) * self.rate_hz) + 1
        wanted = self._next_s + np.arange(number) / self.rate_hz
        self._next_s += number / self.rate_hz
        counts: Counts = np.rint(np.interp(wanted, times, values)).astype(np.int32)
        after = np.searchsorted(times, wanted).clip(max=len(times) - 1)
        before = (after - 1).clip(0)
        lost = times[after] - times[before] > max(_LONGEST_STEP_S, 2 / self.rate_hz)
        counts[lost] = GAP
        if number and not self._stalled:
            weight = min(number / self.rate_hz / _LOSS_OVER_S, 1)
            self._lost_share += weight * (float(lost.mean()) - self._lost_share)
        advice = "Readings from the ADS1115 are late or failing. Check its wires, and the CPU load."
        self.warn("bus", advice if self._lost_share > _WARN_OF_LOSS else "")
        return Arrival(counts, lost, heard=True)
