"""What reviewing each DS2 patient's first five minutes gains on the rest of their record"""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.figure import Figure
from edge_ecg import Limits, analyze
from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.databases import DS2, Record, read_annotations, read_signal
from edge_ecg.errors import InputError
from edge_ecg.results import ARTEFACT
from edge_ecg.review.edits import AddBeat, LabelBeats
from edge_ecg.review.folder import find_or_begin
from edge_ecg.review.record import enlist
from edge_ecg.review.session import open_review
from edge_ecg.scoring.beats import LEARNING_S, compare_beats, pair_beats, window_samples
from edge_ecg.scoring.figures import class_figures
from quantization.quantize import quantize
from training.commands.options import chosen_recipe
from training.train import train


def _review(record: Record, model: Bundle, folder: Path) -> int:
    """Make the edits that the database's annotations call for, and count them."""
    reference = read_annotations(record)
    place = find_or_begin(read_signal(record), folder, model, Limits(), LEARNING_S)
    enlist(folder, place.name, None)
    with open_review(place) as review:
        length, beats = review.origin.about.length, review.beats
        early = reference.sample < length
        true_at, true = reference.sample[early].tolist(), reference.aami()[early].tolist()
        pairs = np.column_stack(
            pair_beats(true_at, beats["sample"], window_samples(reference.rate_hz))
        )
        for i, j in pairs[pairs[:, 1] >= 0].tolist():
            label: Any = ARTEFACT if i < 0 else true[i]
            at = int(beats["sample"][j])
            if label != beats["label"][j]:
                review.edit(LabelBeats(at, at, label))
        for i in pairs[pairs[:, 1] < 0, 0].tolist():
            with suppress(InputError):  # a stretch that the model found unusable stays so
                review.edit(AddBeat(true_at[i], true[i]))
        corrections = len(review.labels.undoable)
        review.edit(LabelBeats(0, length, ""))
    return corrections


def _matrix(record: Record, model: Bundle) -> NDArray:
    found = analyze(read_signal(record), model=model)
    return compare_beats(read_annotations(record), found.beats.sample, found.aami).matrix


def gains(records: Sequence[Record], *settings: str) -> Iterator[Figure]:
    """One model a patient, as `build --from default --data DIR` trains and quantizes it."""
    model, corrections, matrices = load_bundle(), 0, []
    for record in records:
        with tempfile.TemporaryDirectory() as folder:
            corrections += _review(record, model, Path(folder))
            recipe = chosen_recipe(None, "default", settings, Path(folder), None, True)
            tuned = quantize(train(recipe).trained_model(), None).bundle
        matrices.append([_matrix(record, model), _matrix(record, tuned)])
    both = np.array(matrices)
    yield Figure("Labels corrected, in all", corrections, "beats")
    others = both[[record.name != "232" for record in records]]
    for title, name, pooled in (("V", "V", both), ("S", "S", both), ("S without 232", "S", others)):
        before, after = (class_figures(matrix, name) for matrix in pooled.sum(axis=0))
        for share in ("sensitivity", "predictivity"):
            for when, figures in (("before", before), ("after", after)):
                yield Figure(f"{when}, {title}: {share}", 100 * (getattr(figures, share) or 0), "%")
    errors = both.sum(axis=(2, 3)) - np.trace(both, axis1=2, axis2=3)
    for when, count in zip(("before", "after"), errors.sum(axis=0), strict=True):
        yield Figure(f"{when}: wrong labels", count, "beats")
    changes = np.diff(errors).ravel()
    yield Figure("Patients with fewer", np.sum(changes < 0), f"of {len(records)}")
    yield Figure("Patients with more", np.sum(changes > 0), f"of {len(records)}")
    yield Figure("The most that one gained", changes.max(), "wrong labels")


def run() -> Iterator[Figure]:
    return gains(DS2)
