"""Records as the generator draws on them: what each kind of reference does and does not tell."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from edge_ecg.databases import Annotations, Record, Spans
from edge_ecg.databases.spans import no_spans, spans_where
from edge_ecg.errors import InputError
from edge_ecg.recording import Recording
from edge_ecg.synthetic.artefacts import first_lead
from edge_ecg.synthetic.generator import Group
from edge_ecg.synthetic.segment import RATE_HZ, STEP_HZ, UNCLASSIFIED, Segment
from training.data.beats import leads_of, reference_of

#: Of the recorded segments. Hard signals get more than their hours would give them, and strips
#: that are too short for a segment only lend their beats.
_SHARES = {
    **{"mitdb": 0.22, "svdb": 0.13, "qtdb": 0.14, "cinc2014": 0.17, "telehealth": 0.1},
    **{"cudb": 0.07, "vfdb": 0.06, "cinc2015": 0.07, "cinc2017": 0.03, "wrist": 0.04},
}
_OTHER_SHARE = 0.2  # of any other database, such as the user's own
_UNMARKED_AF = ("qtdb",)  # its excerpts may hold AF without a mark
_LONGEST_MARKED_RR_S = 3.0  # where only positions are marked, a longer interval was skipped
_BEFORE_ALARM_S, _OF_ALARM_S = 100, 30
_OF_RUN_S = 6  # before a true alarm of VT or fibrillation: what is wild there is no noise
_DEAD_LEAD = 0.12  # of the usual slope at a mark
_MARK_REACH_S = 0.045  # how far a beat's mark may move towards the middle of its QRS complex
_ALIKE = 0.9  # correlation of a strip's beat with its median one


def source_groups(records: Sequence[Record]) -> list[Group]:
    """The records by database, each group with its share of the segments."""
    groups: dict[str, list[Segment]] = {}
    for record in records:
        groups.setdefault(record.database, []).append(read_source(record))
    if not any(len(source.beats_s) for sources in groups.values() for source in sources):
        raise InputError(
            "This stage needs records with marked beats. Add some to its `train` list."
        )
    return [(_SHARES.get(name, _OTHER_SHARE), sources) for name, sources in groups.items()]


def read_source(record: Record) -> Segment:
    """Every lead, the main one first."""
    reference, leads = reference_of(record), leads_of(record)
    source = source_of(record, leads, reference)
    if reference.origin.labels == "strip class" and len(leads) > 2:
        return _with_resting_beats(source, conducted=bool({"N", "AFIB"} & {*reference.rhythms}))
    return _before_alarm(source, reference) if reference.alarm else source


def source_of(record: Record, leads: Sequence[Recording], reference: Annotations) -> Segment:
    """At the generator's rate, with each mark moved to the middle of its complex."""
    x = np.column_stack([lead.millivolts() for lead in leads])
    ratio = Fraction(RATE_HZ / leads[0].rate_hz).limit_denominator(500)
    x = np.nan_to_num(x - np.median(np.nan_to_num(x[::16]), axis=0)).astype(np.float32)
    x = signal.resample_poly(x, ratio.numerator, ratio.denominator, padtype="edge")
    slopes = _slopes(x[:, 0])
    reach = round(_MARK_REACH_S * RATE_HZ)
    near = np.rint(reference.sample * RATE_HZ / reference.rate_hz).astype(np.intp)
    near = np.clip(near[:, None] + np.arange(-reach, reach + 1), 0, len(x) - 1)
    marks = np.sort(near[np.arange(len(near)), slopes[near].argmax(axis=1)])
    symbols = np.where(reference.symbol == "Q", UNCLASSIFIED, reference.symbol)
    if reference.origin.healthy and not reference.classified:
        symbols = np.where(reference.symbol == "Q", "N", symbols)
    source = Segment.of(x, marks / RATE_HZ, symbols)
    # Some marks come from another channel, and go on where this lead is dead.
    for mark in marks[slopes[marks] < _DEAD_LEAD * np.median(slopes[marks])] if len(marks) else ():
        source.truth["marked"][max(mark * STEP_HZ // RATE_HZ - 8, 0) :][:16] = False
    _fill_in(source.truth, record, reference)
    return replace(source, amplitude_mv=first_lead(source).amplitude_mv)


def annotations_of_segment(segment: Segment) -> Annotations:
    """For the scorer. Where beats are not marked, it is `masked` and `unreadable`."""

    def spans(flags: NDArray[np.bool_]) -> Spans:
        return spans_where(flags) * (RATE_HZ // STEP_HZ)

    truth, inside = segment.truth, (segment.beats_s >= 0) & (segment.beats_s < segment.seconds)
    beats = segment.sample[inside], segment.symbols[inside]
    unmarked, fibrillation = spans(~truth["marked"]), spans(truth["fibrillation"] == 1)
    length = len(segment.millivolts)
    return Annotations(RATE_HZ, length, *beats, {}, fibrillation, unmarked, masked=unmarked)


def _slopes(x: NDArray) -> NDArray:
    """Peaks in the middle of each QRS complex."""
    slope = np.abs(ndimage.gaussian_filter1d(x, 0.012 * RATE_HZ, axis=0, order=1))
    return np.asarray(ndimage.gaussian_filter1d(slope, 0.03 * RATE_HZ, axis=0))


def _fill_in(truth: NDArray, record: Record, reference: Annotations) -> None:
    def steps(spans: Spans, before_s: float = 0, after_s: float = 0) -> NDArray[np.bool_]:
        found = np.zeros(len(truth), bool)
        for start, stop in (spans / reference.rate_hz + [-before_s, after_s]) * STEP_HZ:
            found[max(int(start), 0) : int(stop) + 1] = True
        return found

    marked, fibrillation, noise, non_ecg, af = (truth[name] for name in truth.dtype.names or ())
    marks = np.r_[0, reference.sample, reference.length]
    between = np.column_stack([marks[:-1], marks[1:]])
    long = np.diff(marks) > _LONGEST_MARKED_RR_S * reference.rate_hz
    if reference.classified:  # a user may have labelled only part of a recording
        long[1:-1] = False
    marked[skipped := steps(between[long] if long.any() else no_spans())] = False
    if not reference.classified:
        noise[:] = np.nan
        if len(reference.sample):
            non_ecg[skipped] = np.nan
            if len(reference.fibrillation):  # a tachycardia that leads into it has no marks
                fibrillation[skipped | steps(reference.fibrillation, 3, 1)] = np.nan
    # Tachycardia and asystole shade into flutter and fine fibrillation.
    fibrillation[steps(reference.rhythm("VT"), 1, 1) & ~marked] = np.nan
    fibrillation[steps(reference.rhythm("ASYS"))] = np.nan
    for noisy in reference.rhythm("NOISE"):  # the rhythm before it goes on
        before = fibrillation[max(int(noisy[0] / reference.rate_hz * STEP_HZ) - 3, 0)]
        fibrillation[steps(noisy[None])] = 0 if before == 0 else np.nan
    arrest, noisy = steps(reference.fibrillation), steps(reference.rhythm("NOISE"))
    unread = steps(reference.unreadable) | steps(reference.masked)
    fibrillation[arrest], non_ecg[arrest] = 1, 0
    noise[arrest | steps(reference.rhythm("VT"))] = 0
    marked[arrest | unread] = False
    noise[unread], noise[noisy], non_ecg[unread | noisy] = 1, np.nan, np.nan
    says = reference.classified or reference.rhythms
    af[:] = 0 if says and record.database not in _UNMARKED_AF else np.nan
    af[steps(reference.rhythm("AFIB"))] = 1
    af[steps(reference.rhythm("AFL")) | arrest] = np.nan


def _with_resting_beats(source: Segment, conducted: bool) -> Segment:
    """A clean strip of several leads needs no detector. Its beats are model-labelled."""
    slopes = _slopes(source.millivolts).sum(axis=1)
    marks, _ = signal.find_peaks(slopes, 0.45 * np.percentile(slopes, 98), distance=RATE_HZ // 4)
    reach = round(0.1 * RATE_HZ)
    marks = marks[(marks >= reach) & (marks < len(slopes) - reach)]
    beats = np.diff(source.millivolts[marks[:, None] + np.arange(-reach, reach)], axis=1)
    beats = beats.reshape(len(marks), beats.shape[1] * beats.shape[2])
    usual = np.corrcoef(np.median(beats, axis=0), beats)[0, 1:] > _ALIKE if len(marks) else False
    symbols = np.where(usual & conducted, "N", UNCLASSIFIED).reshape(-1)[: len(marks)]
    return replace(source, beats_s=marks / RATE_HZ, symbols=symbols)


def _before_alarm(source: Segment, reference: Annotations) -> Segment:
    """A false alarm shows what misleads a monitor, and a true one what a sick heart looks like."""
    assert reference.alarm
    seconds = _BEFORE_ALARM_S if reference.alarm.true else _OF_ALARM_S
    source = source.excerpt(reference.alarm.time_s - seconds, seconds)
    if not reference.alarm.true:
        return source.with_truth(0, seconds, non_ecg=np.nan)
    if reference.alarm.kind not in ("vf", "vt"):
        return source
    source = source.with_truth(0, seconds, fibrillation=np.nan)
    return source.with_truth(seconds - _OF_RUN_S, seconds, noise=0)
