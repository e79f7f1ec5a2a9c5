"""The fixed-point numbers in layer tables, rounded at the same steps as TFLite Micro's.

Softmax and the logistic follow gemmlowp's algorithms, since any other would differ in last bits.
"""

import math
from typing import NamedTuple

from edge_ecg.errors import InputError

_ONE = 2**31 - 1  # the nearest that Q31 has


class Factor(NamedTuple):
    """multiplier / 2^31 / 2^shift, as `ecg_factor`."""

    multiplier: int
    shift: int

    @classmethod
    def of(cls, real: float) -> "Factor":
        if not 0 <= real < 2**30:
            raise InputError(
                "The model's scales are too far apart for int8 arithmetic. "
                "Convert it again, calibrated on inputs like those it was trained on."
            )
        fraction, exponent = math.frexp(real)
        multiplier = math.floor(fraction * 2**31 + 0.5)
        if multiplier == 2**31:
            multiplier, exponent = 2**30, exponent + 1
        return cls(multiplier, -exponent) if exponent >= -31 else cls(0, 0)

    def over(self, count: int) -> "Factor":
        """This factor divided by a count, truncated."""
        more = min(count.bit_length() - 1, 31 - self.shift)
        return Factor((self.multiplier << more) // count, self.shift + more)

    def times(self, x: int) -> int:
        product = _multiply(x << max(-self.shift, 0), self.multiplier)
        return _shift(product, max(self.shift, 0))


def round_half_away(x: float) -> int:
    return int(math.copysign(math.floor(abs(x) + 0.5), x))


def _multiply(a: int, b: int) -> int:
    return (a * b + 2**30) >> 31


def _shift(x: int, bits: int) -> int:
    return (x + (1 << bits >> 1) - (x < 0)) >> bits if bits else x


def _q31(real: float) -> int:
    return round(real * 2**31)


def _exponential(x: int, whole_bits: int) -> int:
    """exp(x) in Q31 for x <= 0: a series about -1/8, times exp(-2^k) for each higher bit."""
    if x == 0:
        return _ONE
    quarter = 1 << (29 - whole_bits)
    part = x % quarter - quarter
    t = (part << whole_bits) + 2**28
    t2 = _multiply(t, t)
    higher = _shift(_multiply(t2, t2), 2) + _multiply(t2, t)
    series = t + _shift(_multiply(higher, _q31(1 / 3)) + t2, 1)
    result = _q31(math.exp(-1 / 8)) + _multiply(_q31(math.exp(-1 / 8)), series)
    for bit in range(whole_bits + 2):
        if (part - x) // quarter >> bit & 1:
            result = _multiply(result, _q31(math.exp(-(2**bit) / 4)))
    return result


def _reciprocal_of_one_plus(x: int) -> int:
    half = (x + 2**31) >> 1
    twice_q29 = _q31(12 / 17) + _multiply(half, _q31(-8 / 17))
    for _ in range(3):
        twice_q29 += 4 * _multiply(twice_q29, 2**29 - _multiply(half, twice_q29))
    return min(2 * twice_q29, _ONE)


def _to_fixed(scale: float, whole_bits: int) -> tuple[Factor, int]:
    """The factor from steps of `scale` to fixed point, and how many steps fit."""
    real = min(scale * 2 ** (31 - whole_bits), _ONE)
    half = Factor.of(real / 2)
    factor = Factor(half.multiplier, half.shift - 1)
    return factor, math.floor((2**whole_bits - 1) * 2.0 ** (31 - whole_bits + factor.shift))


def softmax_exponentials(scale: float) -> list[int]:
    """exp(-scale * steps) in Q31 for 0 steps and up, while it can reach the result."""
    factor, radius = _to_fixed(scale, 5)
    table = [_exponential(factor.times(-steps), 5) for steps in range(min(radius, 255) + 1)]
    while _shift(table[-1], 12) == 0:
        table.pop()
    return table


def logistic_table(scale: float, zero_point: int) -> list[int]:
    """The logistic of every int8 value, in 256ths less 128."""
    factor, radius = _to_fixed(scale, 4)

    def logistic(steps: int) -> int:
        if abs(steps) >= radius:
            return 127 if steps > -radius else -128
        x = factor.times(steps)
        upper = _reciprocal_of_one_plus(_exponential(-abs(x), 4))
        return min(_shift(upper if x > 0 else _ONE - upper if x < 0 else 2**30, 23) - 128, 127)

    return [logistic(value - zero_point) for value in range(-128, 128)]
