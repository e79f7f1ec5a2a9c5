"""The wrong labels that a reader notices: S in AF, false ectopics an hour, and paced beats."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from edge_ecg.databases import AAMI, Annotations, within
from edge_ecg.scoring.beats import Comparison
from edge_ecg.scoring.figures import Share, class_figures, pool_shares, share_of
from edge_ecg.scoring.running import Output

_ECTOPIC = "SV"
_PACED = "/"


class LabelScores(Struct, frozen=True):
    """In the rates, `of` is hours and `share` is beats an hour."""

    s_in_af: Share  #: of the beats reported within the reference's AF
    paced_as_q: Share  #: of the reference's paced beats
    called_per_hour: dict[str, Share]  #: S and V
    false_per_hour: dict[str, Share]  #: over the records whose beats have classes
    as_q: Share  #: of the beats reported


def score_labels(
    reference: Annotations, output: Output, found: Comparison, start_s: float
) -> LabelScores:
    hours = (reference.length / reference.rate_hz - start_s) / 3600
    scored = output.sample >= start_s * reference.rate_hz
    in_af = output.aami[scored & within(output.sample, reference.rhythm("AFIB"))]
    marked = found.reference >= 0
    paced = found.column[marked][reference.symbol[found.reference[marked]] == _PACED]
    return LabelScores(
        s_in_af=share_of(int(np.sum(in_af == "S")), len(in_af)),
        paced_as_q=share_of(int(np.sum(paced == AAMI.index("Q"))), len(paced)),
        called_per_hour={
            name: share_of(int(np.sum(output.aami[scored] == name)), hours) for name in _ECTOPIC
        },
        false_per_hour={
            name: share_of(class_figures(found.matrix, name).false_positives, hours)
            if reference.classified
            else share_of(0, 0)
            for name in _ECTOPIC
        },
        as_q=share_of(int(np.sum(output.aami[scored] == "Q")), int(scored.sum())),
    )


def pool_labels(parts: Sequence[LabelScores]) -> LabelScores:
    return LabelScores(
        pool_shares(part.s_in_af for part in parts),
        pool_shares(part.paced_as_q for part in parts),
        {name: pool_shares(part.called_per_hour[name] for part in parts) for name in _ECTOPIC},
        {name: pool_shares(part.false_per_hour[name] for part in parts) for name in _ECTOPIC},
        pool_shares(part.as_q for part in parts),
    )
