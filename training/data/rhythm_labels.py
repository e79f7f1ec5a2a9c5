"""Beat labels for records whose reference gives only the rhythm. They are model-labelled.

The core finds the beats, and a beat gets a class only where its rhythm leaves little doubt.
Such beats train, but are never scored.
"""

from dataclasses import replace

import numpy as np

from edge_ecg.arithmetic import level
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.databases import Annotations, within
from edge_ecg.databases.spans import union
from edge_ecg.recording import Recording

_ALIKE, _USUAL_WITHIN = 160, 40  # correlations
_PREMATURE = 80  # level: sinus arrhythmia is seldom 20% early
_CONDUCTED = ("AFIB", "AFL")  # in these, a beat of the usual shape is N however early it is


def from_rhythms(reference: Annotations, lead: Recording, front_end: FrontEnd) -> Annotations:
    """The reference, with the core's beats if it has none. A symbol is empty where in doubt."""
    if reference.classified:
        return reference
    if reference.origin.healthy and len(reference.sample):
        return replace(reference, symbol=np.full(len(reference.sample), "N"))
    stream = CoreStream(front_end, Adc(lead.rate_hz, lead.counts_per_mv), trace=["context"])
    sample = stream.run(lead.chunks()).beats.sample
    sample = np.rint(sample * (reference.rate_hz / lead.rate_hz)).astype(np.int64)
    beats = stream.take_trace("context")
    usual = beats["like_dominant"] > np.maximum(beats["like_usual"] - _USUAL_WITHIN, _ALIKE)
    on_time = level(beats["rr"][:, 0]) > beats["rr_normal"] - _PREMATURE
    repeats = np.minimum(beats["like_previous"], beats["like_next"]) > _ALIKE

    # In a long record of a patient, a rhythm marked N can hold any number of ectopic beats.
    only_sinus = reference.origin.healthy or reference.origin.labels == "strip class"
    symbol = np.full(len(sample), "", "U1")
    symbol[within(sample, reference.rhythm("N")) & usual & on_time & only_sinus] = "N"
    symbol[within(sample, union(*map(reference.rhythm, _CONDUCTED))) & usual] = "N"
    symbol[within(sample, reference.rhythm("VT")) & repeats] = "V"
    # The core may have missed beats in these, so what it finds in a copy is not surely false.
    others = (spans for name, spans in reference.rhythms.items() if name not in ("N", *_CONDUCTED))
    return replace(reference, sample=sample, symbol=symbol, unreadable=union(*others))
