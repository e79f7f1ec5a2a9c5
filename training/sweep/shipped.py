"""The shipped bundles as entries, with scores on validation patients and never on test ones."""

from collections import Counter

import msgspec

from edge_ecg.bundle import Bundle, load_bundle, shipped_models
from edge_ecg.errors import InputError
from edge_ecg.scoring.evaluate import evaluate
from training.extraction.cohort import find_cohort
from training.learning.validation import EVERY_DATABASE, Validation, patient_counts
from training.protocols.patient_folds import PatientFolds
from training.recipe import Recipe
from training.sweep.entries import Entry, Model
from training.sweep.score import Score, score_of


def shipped_entries(beside: Recipe | None = None) -> list[Model]:
    """Each has its stored score, or one that compares with a recipe's, or why it has none."""
    found = []
    for name in shipped_models():
        bundle = load_bundle(name)
        if bundle.manifest.host:
            continue
        entry = Entry(name=name, shipped=True).of(bundle)
        try:
            entry = entry.but(score=_beside(bundle, beside) if beside else _stored(bundle))
        except InputError as error:
            entry = entry.failed(error)
        found.append(Model(entry, bundle))
    groups = Counter((*model.entry.score.patients,) for model in found if model.entry.score)
    usual = max(groups, key=lambda patients: (groups[patients], len(patients)), default=())
    apart = InputError("Its score is on other patients than the others', so it is not ranked.")
    return [
        model.having(model.entry.but(score=None).failed(apart))
        if model.entry.score and (*model.entry.score.patients,) != usual
        else model
        for model in found
    ]


def _stored(bundle: Bundle) -> Score:
    """By cross-validation among its training patients: in int8 if it has that, else in float."""
    manifest = bundle.manifest
    protocols = manifest.training.get("recipe", {}).get("protocols", ())
    titles = [PatientFolds(p["folds"]).title for p in protocols if p["kind"] == PatientFolds().kind]
    stored = msgspec.convert(manifest.scores.get("validation", []), list[Validation])
    for alternative in ("int8", ""):
        for found in stored:
            if found.protocol in titles and found.alternative == alternative and found.ec57:
                return score_of(found.ec57[EVERY_DATABASE], found.patients, not alternative)
    raise InputError("It has no score on validation patients, so it is not ranked.")


def _beside(bundle: Bundle, recipe: Recipe) -> Score:
    """Its stored score if that is on the recipe's records, or a new one if they are all new."""
    cohort, training = find_cohort(recipe), bundle.manifest.training
    records, patients = training.get("records", ()), training.get("patients", ())
    labels, wanted = training.get("recipe", {}).get("labels", {}), recipe.as_table()["labels"]
    same_labels = all(labels.get(key) == wanted.get(key) for key in ("kind", "class_map"))
    if same_labels and not recipe.data.seconds:
        cohort.check_overlap(zip(records, patients, strict=True))
        if set(records) == set(map(str, cohort.train)) and recipe.data.start_s is None:
            return _stored(bundle)
        if not set(patients) & {record.patient for record in cohort.train}:
            start_s = recipe.data.start_s
            found = evaluate(bundle, cohort.train, class_map=labels["class_map"], start_s=start_s)
            counts = patient_counts((one.patient, one.matrix) for one in found.records)
            return score_of(found.classes, counts)
    raise InputError("It cannot be scored on the candidates' beats, so it is not ranked.")
