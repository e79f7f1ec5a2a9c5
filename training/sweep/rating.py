"""Completes every model's score on the same validation patients, and says what was left out."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

import msgspec

import edge_ecg
from edge_ecg.bundle import Bundle
from edge_ecg.cache import digest, remembered
from edge_ecg.databases import Record, find_records
from edge_ecg.errors import InputError
from edge_ecg.files import data_folder, write_atomically
from edge_ecg.parallel import run_each
from training.data.provenance import files_of
from training.extraction.cohort import Cohort
from training.progress import HERE, Workers
from training.sweep import measures
from training.sweep.entries import Model
from training.sweep.measures import MEASURES, take_measure
from training.sweep.score import HOLTER, PARTS, Tally
from training.train import to_plain

#: The shipped bundles' tallies, so that they are ranked without a database.
STORED = Path(__file__).with_name("shipped.json")
_Tallies = dict[str, Tally]  # by measure


def check_parts(parts: Collection[str]) -> None:
    """Refuse, before any training, parts that leave nothing to rank by."""
    if HOLTER not in parts and not any(_records(parts, ())[0].values()):
        names = " ".join(d for one in MEASURES.values() if one.part in parts for d in one.databases)
        raise InputError(
            f"No database for the parts {', '.join(parts)} is in {data_folder()}. "
            f"Add {HOLTER} to --parts, or run: edge-ecg data {names}"
        )


def rate_all(
    models: Sequence[Model],
    parts: Collection[str],
    cohort: Cohort | None = None,
    workers: Workers = HERE,
    *,
    stored: bool = False,
) -> tuple[list[Model], list[str]]:
    """The models with their Holter scores widened to `parts`, and notes for the user.

    With `stored`, shipped bundles are not run if the package has the tallies of them all.
    """
    scored = [model.bundle for model in models if model.bundle and model.entry.score]
    bundles = {model_key(bundle): bundle for bundle in scored}
    found: dict[str, _Tallies | Exception] = {}
    if stored and bundles and bundles.keys() <= (kept := read_stored()).keys():
        found |= {key: kept[key] for key in bundles}
        notes = ["The scores are the stored ones of the shipped models, on validation patients."]
    else:
        seen = {patient for bundle in scored for patient in _trained_on(bundle)}
        if cohort:
            tested = [*cohort.test_sets.values(), *cohort.optional_sets.values()]
            seen |= {record.patient for records in tested for record in records}
        records, notes = _records(parts, seen)
        found |= zip(bundles, _take_all([*bundles.values()], records, workers), strict=True)
    taken = [one for one in found.values() if not isinstance(one, Exception)]
    usable = [
        name
        for name, measure in MEASURES.items()
        if measure.part in parts and all(_is_defined(one.get(name, {})) for one in taken)
    ]
    left = [p for p in PARTS if p in parts and p in (HOLTER, *(MEASURES[n].part for n in usable))]
    left = left or [HOLTER]
    if lost := [part for part in parts if part not in left]:
        notes.append(
            f"The score has no part for {', '.join(lost)}, and is the mean of the rest: "
            f"{', '.join(left)}. It does not compare with one of other parts."
        )

    def rated(model: Model) -> Model:
        if not (model.bundle and (score := model.entry.score)):
            return model
        if isinstance(tallies := found[model_key(model.bundle)], Exception):
            return model.having(model.entry.but(score=None).failed(tallies))
        by_part = {p: {n: tallies[n] for n in usable if MEASURES[n].part == p} for p in left}
        by_part |= {HOLTER: score.parts[HOLTER].tallies} if HOLTER in left else {}
        return model.having(model.entry.but(score=score.over(by_part)))

    return [*map(rated, models)], notes


def model_key(bundle: Bundle) -> str:
    """Of what decides a bundle's results. Its texts and scores may change."""
    manifest = bundle.manifest
    return digest(bundle.tflite, manifest.front_end, manifest.inputs, manifest.aami)


def read_stored() -> dict[str, _Tallies]:
    return msgspec.json.decode(STORED.read_bytes(), type=dict[str, _Tallies])


def store(models: Iterable[Model]) -> None:
    """Keep rated models' tallies in the package, a line for each."""
    lines = []
    for model in models:
        if model.bundle and (score := model.entry.score):
            others = (part for name, part in score.parts.items() if name != HOLTER)
            tallies = {name: tally for part in others for name, tally in part.tallies.items()}
            lines.append(msgspec.json.encode({model_key(model.bundle): to_plain(tallies)})[1:-1])
    write_atomically(STORED, b"{\n" + b",\n".join(lines) + b"\n}\n")


def _is_defined(tally: Tally) -> bool:
    return any(possible for _, possible in tally.values())


def _trained_on(bundle: Bundle) -> set[str]:
    stages = (stage.training for stage in bundle.manifest.front_end.stages.values())
    seen = {patient for training in stages if training for patient in training.patients}
    return seen.union(bundle.manifest.training.get("patients", ()))


def _records(
    parts: Collection[str], seen: Collection[str]
) -> tuple[dict[str, list[Record]], list[str]]:
    """Each measure's validation records that are here and of new patients, and notes."""
    found: dict[str, list[Record]] = {}
    absent, spent = [], []
    for name, measure in MEASURES.items():
        for database in measure.databases if measure.part in parts else ():
            try:
                records = find_records(f"{database}-validation")
            except InputError:
                records = []
            new = [record for record in records if record.patient not in seen]
            found[name] = found.get(name, []) + new
            absent += [database] * (not records)
            if len(new) < len(records):
                spent.append(f"{len(records) - len(new)} of {len(records)} in {database}")
    notes = []
    if absent:
        notes.append(
            f"The score does without {', '.join(absent)}: no validation record is in "
            f"{data_folder()}. To add them, run: edge-ecg data {' '.join(absent)}"
        )
    if spent:
        notes.append(
            "Validation records that any model trains or is tested on are left out for all: "
            f"{', '.join(spent)}."
        )
    return found, notes


def _take_all(
    bundles: Sequence[Bundle], records: Mapping[str, list[Record]], workers: Workers
) -> list[_Tallies | Exception]:
    code = edge_ecg, measures
    plan = {name: (some, digest(files_of(some), code)) for name, some in records.items() if some}
    if not plan:
        return [{} for _ in bundles]
    plain = [Bundle(one.manifest, one.tflite) for one in bundles]  # without caches, to pickle
    title = "Scoring on validation records"
    outcomes = run_each(partial(_take, plan), plain, **workers._asdict(), description=title)
    by_index = {outcome.index: outcome.error or outcome.result() for outcome in outcomes}
    return [by_index[index] for index in range(len(plain))]


def _take(plan: Mapping[str, tuple[list[Record], str]], bundle: Bundle) -> _Tallies:
    model = model_key(bundle)
    return {
        name: remembered(partial(take_measure, bundle, name, records, key), name, model, key)
        for name, (records, key) in plan.items()
    }
