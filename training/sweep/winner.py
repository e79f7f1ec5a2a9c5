"""The best model that fits: scored on the test records, exported and verified."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from edge_ecg.bundle import CARD_FILE, SHIPPED
from edge_ecg.files import write_atomically
from edge_ecg.scoring.evaluate import Evaluation
from firmware_export.board import Board
from firmware_export.generation.library import export_library
from firmware_export.verification.measure import generated_recording
from firmware_export.verification.report import verification_page
from firmware_export.verification.verify import Verification
from training.build import (
    BUNDLE,
    FIRMWARE,
    REPORT,
    evaluate_sets,
    export_and_verify,
    publish,
    verified_on,
)
from training.extraction.cohort import Cohort
from training.reporting.results import Results
from training.sweep.entries import Budget, Entry, Model, contenders


@dataclass(frozen=True)
class Winner:
    entry: Entry
    evaluations: dict[str, Evaluation]  #: by test set
    verification: Verification


def choose_winner(
    models: Sequence[Model],
    budget: Budget,
    board: Board,
    cohort: Cohort | None,
    out: Path,
    start_s: float | None = None,
) -> tuple[list[Entry], Winner | None]:
    """Write the winner's bundle, firmware and report into `out`. The entries come back too.

    Costs were measured on a generated signal. The record that verifies the winner may have another
    rate or need more stack: a model that is over on it takes that cost, and gives way to the next.
    """
    entries = [model.entry for model in models]
    recording = verified_on(cohort) if cohort else generated_recording()
    for entry in contenders(entries, budget):
        model = models[place := entries.index(entry)]
        bundle = model.bundle
        assert bundle
        with tempfile.TemporaryDirectory(prefix="edge-ecg-") as folder:  # until it is known to fit
            verification = export_and_verify(bundle, recording, board, Path(folder))
        if not budget.holds(verification.cost):
            entries[place] = entry.but(cost=verification.cost)
            continue
        export_library(bundle, verification.adc, out / FIRMWARE, kernels=board.kernels, board=board)
        if model.recipe and cohort:
            evaluations = evaluate_sets(bundle, cohort, start_s)
            results = Results(model.recipe, cohort, bundle, [*model.validations], evaluations)
            publish(replace(results, verification=verification), out, None)
        else:
            # Its card already has the optional sets.
            tested = cohort and replace(cohort, optional_sets={})
            evaluations = evaluate_sets(bundle, tested, start_s) if tested else {}
            card = SHIPPED / entry.name / CARD_FILE
            bundle.save(out / BUNDLE, card.read_text("utf-8") if card.is_file() else None)
            title = f"The shipped model {entry.name} on {board.name}"
            write_atomically(out / REPORT, verification_page(verification, title))
        return entries, Winner(entry, evaluations, verification)
    return entries, None
