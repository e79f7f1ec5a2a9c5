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
from edge_ecg.databases import Annotations, as_spans, within
from edge_ecg.databases.spans import union
from edge_ecg.recording import Counts

_ALIKE, _USUAL_WITHIN = 160, 40  # likenesses
_PREMATURE = 80  # level: sinus arrhythmia is seldom 20% early
#: Everyone in these is healthy. Elsewhere a rhythm marked N can hold any number of ectopic beats.
_HEALTHY = ("nsrdb", "cinc2017")


def from_rhythms(
    reference: Annotations, database: str, counts: Counts, adc: Adc, front_end: FrontEnd
) -> Annotations:
    """The reference, with the core's beats. The symbol is empty where the class is in doubt."""
    stream = CoreStream(front_end, adc, trace=["context"])
    sample = stream.run([counts]).beats.sample
    beats = stream.take_trace("context")
    usual = beats["like_dominant"] > np.maximum(beats["like_usual"] - _USUAL_WITHIN, _ALIKE)
    on_time = level(beats["rr"][:, 0]) > beats["rr_normal"] - _PREMATURE
    repeats = np.minimum(beats["like_previous"], beats["like_next"]) > _ALIKE

    sinus = reference.rhythm("N") if reference.rhythms else as_spans([0, len(counts)])
    symbol = np.full(len(sample), "", "U1")
    symbol[within(sample, sinus) & usual & on_time & (database in _HEALTHY)] = "N"
    symbol[within(sample, reference.rhythm("AFIB")) & usual] = "N"
    symbol[within(sample, reference.rhythm("VT")) & repeats] = "V"
    # The core may have missed beats in these, so what it finds in a copy is not surely false.
    unsure = union(
        *(spans for name, spans in reference.rhythms.items() if name not in ("N", "AFIB"))
    )
    return replace(reference, sample=sample, symbol=symbol, unreadable=unsure)
