"""The limits and the kinds of event are the same in Python and in C."""

import msgspec
import pytest

from edge_ecg.binding import ffi, lib
from edge_ecg.core.config import describe_limits
from edge_ecg.errors import InputError
from edge_ecg.events import EVENT_KINDS, KINDS
from edge_ecg.limits import RANGES, Limits

WIDE = Limits(15, 300, extreme_bradycardia_bpm=15, extreme_tachycardia_bpm=300)


def set_in_c(**values):
    """The setter's status, and what the state then holds of these limits."""
    first = values.keys() <= describe_limits("ecg_limits", WIDE).keys()
    member = "limits" if first else "critical_limits"
    state = ffi.new("ecg_state *")
    limits = ffi.new(f"ecg_{member} *", describe_limits(f"ecg_{member}", WIDE) | values)
    status = getattr(lib, f"ecg_set_{member}")(state, limits)
    return status, [getattr(getattr(state, member), name) for name in values]


def test_the_table_of_kinds_is_the_enum():
    numbers = [getattr(lib, f"ECG_EVENT_{name.upper()}") for name in EVENT_KINDS]
    assert numbers == list(range(lib.ECG_EVENT_KINDS))
    assert len({kind.gravity for kind in KINDS.values()}) == len(KINDS)


@pytest.mark.parametrize("name", RANGES)
def test_python_and_c_accept_the_same_limits(name):
    low, high = RANGES[name]
    for value in (low, high):
        assert set_in_c(**{name: value}) == (lib.ECG_OK, [value])
        assert getattr(Limits(**msgspec.structs.asdict(WIDE) | {name: value}), name) == value
    for value in (low - 1, high + 1):
        assert set_in_c(**{name: value}) == (lib.ECG_ERR_ARGUMENT, [0])
        with pytest.raises(InputError, match=name):
            Limits(**msgspec.structs.asdict(WIDE) | {name: value})


@pytest.mark.parametrize("prefix", ["", "extreme_"])
def test_bradycardia_must_lie_under_tachycardia(prefix):
    crossed = {f"{prefix}bradycardia_bpm": 80, f"{prefix}tachycardia_bpm": 80}
    assert set_in_c(**crossed) == (lib.ECG_ERR_ARGUMENT, [0, 0])
    with pytest.raises(InputError, match="under"):
        Limits(**crossed)


def test_the_first_limits_do_not_depend_on_the_critical_ones():
    assert Limits(bradycardia_bpm=30, tachycardia_bpm=150, pause_ms=5000).asystole_ms == 4000
