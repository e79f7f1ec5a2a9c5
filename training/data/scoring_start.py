"""Where a record's scores start."""

from edge_ecg.databases import CATALOGUE, Annotations, Record
from edge_ecg.databases.catalogue import LEARNING_S
from edge_ecg.scoring.evaluate import usual_start

#: A user's record that is labelled for less than this would lose over a quarter to EC57's rule.
SHORT_S = 4 * LEARNING_S


def is_short(record: Record, reference: Annotations) -> bool:
    """Whether it is a user's own, and too short to leave its first five minutes out."""
    end = reference.sample[-1] if len(reference.sample) else reference.length
    return record.database not in CATALOGUE and bool(end < SHORT_S * reference.rate_hz)


def scoring_start(record: Record, reference: Annotations, given_s: float | None) -> float:
    """In seconds: as given, or else after EC57's learning period if the record can spare it."""
    if given_s is not None:
        return given_s
    return 0.0 if is_short(record, reference) else usual_start(reference)
