import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ecg import synthetic
from edge_ecg.binding import allocate, ffi, lib
from edge_ecg.core.config import Adc, describe_config
from edge_ecg.core.stream import CoreStream
from edge_ecg.errors import InputError
from edge_ecg.recording import GAP, to_counts

ADC = Adc(360, 200)


@pytest.fixture(scope="module")
def counts():
    x = to_counts(synthetic.generate(40, pattern="NNNNVVVNNNSNNN").millivolts, 200)
    x[5000:5400] = GAP
    return x


def everything(findings):
    return [value.tolist() for value in vars(findings.beats).values()], findings.edges


def drive(bundle, counts, *, every=1, clock=0, position=0):
    """Through the public C calls: (sample, label, samples pushed) a beat, and the events."""
    config, _kept = allocate("ecg_config", describe_config(bundle, ADC))
    stream = ffi.new("host_stream *")  # the host's build looks for its trace flags behind the state
    state, beats, events, pushed = ffi.addressof(stream[0], "state"), [], [], 0
    on_beat = ffi.callback(
        "void(void *, const ecg_beat *)", lambda _, b: beats.append((b.sample, b.label, pushed))
    )
    on_event = ffi.callback(
        "void(void *, const ecg_event *)", lambda _, e: events.append((e.sample, e.kind, e.active))
    )
    assert lib.ecg_init(state, config, ffi.new("ecg_handlers *", (on_beat, on_event))) == 0
    state.now, state.position = clock, position
    state.machine.settled = (state.machine.settled + clock) % 2**32
    for pushed, value in enumerate(counts.tolist(), 1):
        lib.ecg_push(state, value, value != GAP)
        if pushed % every == 0:
            lib.ecg_process(state)
    lib.ecg_finish(state)
    return beats, events


@given(cuts=st.lists(st.integers(0, 14400), max_size=40))
def test_results_do_not_depend_on_the_chunks(bundle, counts, cuts):
    whole = CoreStream(bundle, ADC).run([counts])
    assert len(whole.beats) > 40
    cut = CoreStream(bundle, ADC).run(np.split(counts, sorted(cuts)))
    assert everything(cut) == everything(whole)


def test_results_do_not_depend_on_how_often_it_is_processed(bundle, counts):
    (often, events), (seldom, same) = drive(bundle, counts), drive(bundle, counts, every=85)
    assert [beat[:2] for beat in often] == [beat[:2] for beat in seldom]
    assert events == same


def test_an_overrun_is_unusable_and_time_stays_true(bundle, counts):
    beats, events = drive(bundle, counts, every=2000)
    assert beats == []
    assert events[0] == (0, lib.ECG_EVENT_UNUSABLE, True)
    assert events[-1] == (len(counts), lib.ECG_EVENT_UNUSABLE, False)


@pytest.mark.parametrize("wrap", [2**31, 2**32])
def test_results_are_the_same_across_a_wrap_of_both_clocks(bundle, counts, wrap):
    position = wrap - 7000
    beats, events = drive(bundle, counts, clock=wrap - 8 * 1024, position=position)

    def shifted(rows):
        return [((at - position) % 2**32, *rest) for at, *rest in rows]

    assert (shifted(beats), shifted(events)) == drive(bundle, counts)


@pytest.mark.parametrize(("bpm", "most_s"), [(25, 3.25), (60, 2.3), (150, 1.7)])
def test_the_delay_is_the_next_interval_up_to_2_s_plus_the_look_ahead(bundle, bpm, most_s):
    x = to_counts(synthetic.generate(30, bpm=bpm, pattern="N").millivolts, 200)
    delays = [(pushed - sample) / 360 for sample, _, pushed in drive(bundle, x)[0]]
    assert most_s - 0.15 < max(delays) <= most_s


@pytest.mark.parametrize("length", [0, 1, 5, 100])
def test_a_very_short_input_has_no_beats(bundle, counts, length):
    assert len(CoreStream(bundle, ADC).run([counts[:length]]).beats) == 0


def test_counts_at_the_rails_are_not_valid(bundle, counts):
    railed = np.where(counts == GAP, 1023, counts)
    with_rails = CoreStream(bundle, Adc(360, 200, -1024, 1023)).run([railed])
    assert everything(with_rails) == everything(CoreStream(bundle, ADC).run([counts]))


@pytest.mark.parametrize(
    ("adc", "words"),
    [
        ((99, 200), "--fs"),
        ((float("nan"), 200), "--fs"),
        ((360, 0), "gain"),
        ((360, 200, 5, 5), "rails"),
    ],
)
def test_an_impossible_adc_is_refused(adc, words):
    with pytest.raises(InputError, match=words):
        Adc(*adc)


def test_an_adc_holds_plain_numbers():
    adc = Adc(np.float64(360), np.float32(200), np.int32(-5), np.int64(5))
    assert [type(value) for value in vars(adc).values()] == [float, float, int, int]
