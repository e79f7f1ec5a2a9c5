"""The records that a recipe names, and the check that no patient both trains and tests."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial

from edge_ecg.databases import CATALOGUE, DS1, RECORD_SETS, Record, find_records
from edge_ecg.errors import InputError
from training.data.own_data import split_records
from training.data.recorded_noise import NoiseRecords
from training.front_end import artefact_records, records_of
from training.labels import BeatLabels
from training.recipe import Recipe

#: The standard test sets that share a patient with DS1. They are allowed whole, and stated.
_STANDARD_OVERLAPS = {
    "ds2": "Records 201 (DS1) and 202 (DS2) are one person; the standard lists split them.",
    "nstdb": "The noise stress records are 118 and 119 with added noise. Both are in DS1, so "
    "their beat shapes are not new to the model; the noise is.",
}


@dataclass(frozen=True)
class Cohort:
    train: tuple[Record, ...]
    test_sets: dict[str, tuple[Record, ...]]
    #: Those of `data.optional_test` that are here. They are only ever scored end to end.
    optional_sets: dict[str, tuple[Record, ...]] = field(default_factory=dict)

    @cached_property
    def test(self) -> tuple[Record, ...]:
        return _unique(record for records in self.test_sets.values() for record in records)

    def check_overlap(self, earlier: Iterable[tuple[str, str]] = ()) -> list[str]:
        """Refuse a patient who both trains and tests, and describe the standard exceptions.

        `earlier` are the records, with their patients, that another stage or a model to be
        fine-tuned has seen.
        """
        stated: dict[str, None] = {}
        scored = [*self.test, *(one for records in self.optional_sets.values() for one in records)]
        for name, patient in [*((str(r), r.patient) for r in self.train), *earlier]:
            for tested in (record for record in scored if record.patient == patient):
                standard = [
                    note
                    for test_set, note in _STANDARD_OVERLAPS.items()
                    if tested in RECORD_SETS[test_set] and {*RECORD_SETS[test_set]} <= {*scored}
                ]
                if not standard or name not in map(str, DS1):
                    raise InputError(
                        f"The patient '{patient}' is on both sides: {name} trains and {tested} "
                        "tests. Put all of a patient's records on one side."
                    )
                stated[standard[0]] = None
        return list(stated)


def find_cohort(recipe: Recipe) -> Cohort:
    """The training and test records. A patient on both sides is refused."""
    data = recipe.data
    annotator = "atr" if isinstance(recipe.labels, BeatLabels) else "hea"
    find = partial(find_records, annotator=annotator)
    train, tests = split_records(data.train, data.test, data.patients, find, annotator)
    if not train:
        raise InputError("The patient list leaves no record to train on. Mark some as train.")
    optional = {name: found for name in data.optional_test if (found := _if_present(name))}
    cohort = Cohort(tuple(train), {name: tuple(found) for name, found in tests.items()}, optional)
    for stage in (stage for stage in recipe.listed_stages() if not stage.source):
        read = [*records_of(stage), *artefact_records(stage.artefacts)]
        cohort.check_overlap((str(record), record.patient) for record in read)
    cohort.check_overlap((str(one), one.patient) for one in artefact_records(data.artefacts))
    cohort.check_overlap(seen_before(recipe))
    return cohort


def noise_of(recipe: Recipe) -> NoiseRecords:
    """The recordings whose noise its augmentation adds."""
    if not (recipe.data.copies or recipe.data.retimed):
        return NoiseRecords((), "")
    return NoiseRecords.of(artefact_records(recipe.data.artefacts))


def seen_before(recipe: Recipe) -> list[tuple[str, str]]:
    """The records, with their patients, that the model to be fine-tuned was trained on."""
    base = recipe.base()
    training = base.manifest.training if base else {}
    return list(zip(training.get("records", ()), training.get("patients", ()), strict=False))


def _if_present(name: str) -> tuple[Record, ...]:
    """Nothing for a public database, or a set of one, that has not been downloaded."""
    try:
        records = tuple(find_records(name))
        return records if all(record.path.parent.is_dir() for record in records) else ()
    except InputError:
        if name in CATALOGUE or name.lower() in RECORD_SETS:
            return ()
        raise


def _unique(records: Iterable[Record]) -> tuple[Record, ...]:
    return tuple(dict.fromkeys(records))
