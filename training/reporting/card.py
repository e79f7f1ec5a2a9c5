"""The model card. Every figure in it is measured by the build that writes it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import click
import numpy as np

from edge_ecg.bundle.front_end import Scorer
from edge_ecg.bundle.manifest import CLASSIFIER
from edge_ecg.bundle.stage import TrainedStage, file_of
from edge_ecg.databases import AAMI, CATALOGUE
from edge_ecg.databases.records import listed
from edge_ecg.features import locate
from edge_ecg.results import ARTEFACT
from edge_ecg.scoring import LABELS, QRS, Figures
from edge_ecg.scoring.evaluate import RecordScores
from edge_ecg.scoring.figures import FORGIVEN
from firmware_export.verification.summary import summary_lines
from training.protocols.unseen_patients import UnseenPatients
from training.reporting.alarm_tables import alarm_tables
from training.reporting.results import Results
from training.reporting.tables import (
    Table,
    as_markdown,
    figures_table,
    percent,
    show,
    start_notes,
    validation_tables,
)

#: A paragraph, a list of points, or a table.
Block = str | list[str] | Table
_WORST_RECORDS = 5
_LISTED = 60  # records of a database; the manifest has them all
_LOW_SENSITIVITY = 0.5
_DIGEST_DIGITS = 12  # of the data's checksum; the manifest has it all


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def card_sections(results: Results) -> list[Section]:
    sections = {
        "The model": _model(results),
        "What it cannot do": [list(_limits(results))],
        "On the test patients": _test_scores(results),
        "Alarms and lethal rhythms": alarm_tables(results.evaluations),
        "Worst records": _worst_records(results),
        "Spread over seeds": _seeds(results),
        "Confidence": _confidence(results),
        "Validation": _validation(results),
        "The paper": _paper(results),
        "Loss to int8": [_quantization(results)],
        "Size and cost": _cost(results),
        "Training data": _data(results),
    }
    return [Section(title, found) for title, blocks in sections.items() if (found := [*blocks])]


def show_results(results: Results) -> None:
    """What `build` prints."""
    validation = validation_tables(results.validations, results.recipe.paper)
    tests = [block for block in _test_scores(results) if isinstance(block, Table)]
    tables = [] if results.recipe.kept_classifier else [*validation[:1], _quantization(results)]
    notes = [*results.recipe.all_warnings(), *_test_notes(results)]
    show([*tables, *tests[:1], *alarm_tables(results.evaluations)], notes)
    if results.verification:
        click.echo("\n".join(summary_lines(results.verification)))


def markdown(name: str, sections: Sequence[Section]) -> str:
    parts = [f"# Model card: {as_markdown(name)}"]
    parts += ["Not a medical device. It is for research and engineering, not for diagnosis."]
    for section in sections:
        parts.append(f"## {section.title}")
        for block in section.blocks:
            if isinstance(block, Table):
                parts.append(block.markdown())
            elif isinstance(block, list):
                parts.append("\n".join(f"- {as_markdown(point)}" for point in block))
            else:
                parts.append(as_markdown(block))
    return "\n\n".join(parts) + "\n"


def _model(results: Results) -> Iterator[Block]:
    recipe, manifest = results.recipe, results.bundle.manifest
    if recipe.description:
        yield recipe.description
    sets = Counter(locate(name)[0].name for tensor in manifest.inputs for name in tensor.features)
    artefact = f" ({ARTEFACT} is a detection that is no beat, and is not reported)"
    points = [
        f"Classes: {' '.join(manifest.classes)}{artefact * (ARTEFACT in manifest.classes)}.",
        f"Features: {', '.join(f'{count} of {name}' for name, count in sets.items())}.",
        *(f"Stage {name}: {_shape(stage)}." for name, stage in manifest.front_end.stages.items()),
        f"Classifier: {recipe.model.kind}, {manifest.training['parameters']:,} parameters, int8.",
        f"Runs on: {'a host or Pi only' if recipe.host else 'microcontrollers, a host or a Pi'}.",
        f"Recipe: {recipe.name}, seed {manifest.training['seed']}. The manifest holds all of it.",
    ]
    if base := manifest.training["recipe"]["start_from"]:
        points.append(f"Fine-tuned from {base}.")
    if swapped := manifest.training.get("swapped"):
        points.append(f"Changed since the classifier was trained: {', '.join(swapped)}.")
    yield points


def _shape(stage: TrainedStage) -> str:
    if isinstance(stage, Scorer):
        return f"a perceptron of {stage.hidden} hidden units on {stage.inputs} features"
    file = file_of(stage)
    return f"an int8 network of {len(file.content):,} bytes as TFLite" if file else "trained"


def _limits(results: Results) -> Iterator[str]:
    recipe = results.recipe
    yield from recipe.all_warnings()
    measured: dict[str, Mapping[str, Figures]] = {
        name: evaluation.classes for name, evaluation in results.evaluations.items()
    }
    if not measured:
        by_patient = [v for v in results.validations if v.by_patient and not v.alternative]
        measured = {"new patients": by_patient[-1].classes} if by_patient else {}
    if not measured:
        yield "It has not been scored on any patient that it did not train on."
    for label in dict.fromkeys((QRS, *AAMI) if results.evaluations else recipe.labels.classes):
        weak = {
            name: found
            for name, classes in measured.items()
            if (found := classes.get(label)) and found.sensitivity is not None
            if found.sensitivity < _LOW_SENSITIVITY
        }
        if weak and label != ARTEFACT:
            yield weakness(label, weak)
    for name, evaluation in results.evaluations.items():
        if (vf := evaluation.fibrillation) and (missed := vf.alarmed.of - vf.alarmed.count):
            yield (
                f"Of {vf.alarmed.of:,.0f} episodes of ventricular fibrillation or flutter in "
                f"{name}, {missed:,.0f} raised neither vf nor vt."
            )
    counts = results.bundle.manifest.training["examples"]
    if absent := [name for name, count in counts.items() if not count]:
        yield f"Its training records hold no example of {', '.join(absent)}."
    if counts.get("F") or counts.get("Q"):
        yield "F and Q are learnt from very few patients. Do not rely on either label."
    yield from results.bundle.manifest.caveats
    if not any(
        found.fibrillation and found.fibrillation.episodes for found in results.evaluations.values()
    ):
        yield "It has not been scored on ventricular fibrillation or flutter."
    training = results.bundle.manifest.training
    if training.get("noise") == [] and (recipe.data.copies or recipe.data.retimed):
        yield "It trained without the noise recordings of nstdb, on generated noise alone."
    if any(record.partition("/")[0] in CATALOGUE for record in training["records"]):
        yield "It is untested on children. The public databases are almost wholly of adults."
    yield "Other recorders, leads and people can give other figures. Score it on your own records."


def weakness(label: str, by_records: Mapping[str, Figures]) -> str:
    """Of a class that is mostly or wholly missed in these sets of records."""
    counts = [
        f"{found.true_positives:,.0f} of {found.true_positives + found.false_negatives:,.0f} "
        f"in {name}"
        for name, found in by_records.items()
    ]
    what = "beats" if label == QRS else f"of class {label}"
    some = any(found.true_positives for found in by_records.values())
    verdict = f"misses most {what}" if some else f"finds {'no' if label == QRS else 'none'} {what}"
    return f"It {verdict}{': it finds' * some or ':'} {', '.join(counts)}."


def _test_notes(results: Results) -> list[str]:
    """Who is on both sides, what is left out of the scores, and which sets were not here."""
    manifest = results.bundle.manifest
    notes = list(manifest.training["overlaps"])
    stated = set(manifest.training["patients"])
    for name, seen in manifest.provenance.items():
        patients = set(seen.patients if seen else ()) - stated
        if shared := [one for one in results.scored_records if one.patient in patients]:
            notes.append(f"The stage {name} trained on the patients of {listed(shared)}.")
    wanted = () if manifest.host else results.recipe.data.optional_test
    if absent := [name for name in wanted if name not in results.evaluations]:
        notes.append(f"Not scored, for want of the data (edge-ecg data): {', '.join(absent)}.")
    return notes + start_notes(results.validations, results.recipe.paper, results.evaluations)


def _validation(results: Results) -> Iterator[Block]:
    yield from validation_tables(results.validations, results.recipe.paper)
    manifest = results.bundle.manifest
    patients = set(manifest.training["patients"])
    saw = [
        name
        for name, seen in manifest.provenance.items()
        if name != CLASSIFIER and (seen is None or patients & set(seen.patients))
    ]
    folds = [
        v for v in results.validations if v.by_patient and v.protocol != UnseenPatients().title
    ]
    if any(found.every_stage for found in folds):
        yield "Each fold's patients were held out of every stage."
    elif folds and saw:
        yield f"The folds hold patients out of the classifier only, not of: {', '.join(saw)}."
    if not results.evaluations and (notes := _test_notes(results)):
        yield notes


def _test_scores(results: Results) -> Iterator[Block]:
    if not results.evaluations:
        return
    yield (
        "End to end: the first signal of each record through the fixed-point pipeline, with its "
        "own detections. Scoring is bxb-equivalent (EC57, with e and j in class S). Brackets "
        "hold 95% intervals from a bootstrap over patients."
    )
    databases = {
        name: e.records[0].name.partition("/")[0] for name, e in results.evaluations.items()
    }
    if titles := [
        f"{name}: {CATALOGUE[of].title}." for name, of in databases.items() if of in CATALOGUE
    ]:
        yield titles
    groups: dict[str, dict[str, Figures]] = {}
    episodes = []
    for name, found in results.evaluations.items():
        extra = {"S without 232": found.s_without_232, "AF seconds": found.af and found.af.duration}
        groups[name] = found.classes | {key: value for key, value in extra.items() if value}
        kinds = {f"V runs, {kind}": matches for kind, matches in found.runs.items()}
        kinds |= {"AF": found.af.episodes} if found.af else {}
        episodes += [
            [name, kind, f"{m.found} of {m.reference}", f"{m.confirmed} of {m.reported}"]
            for kind, m in kinds.items()
            if m.reference or m.reported
        ]
    yield figures_table("In int8, in percent:", groups)
    if episodes:
        header = ["Records", "Episodes", "Found", "Right of those reported"]
        yield Table("A couplet has 2 beats, a short run 3 to 5, a long one more:", header, episodes)
    if notes := _test_notes(results):
        yield notes


def _worst_records(results: Results) -> Iterator[Block]:
    for name, evaluation in results.evaluations.items():
        errors = [(record.name, _errors(record)) for record in evaluation.records]
        errors.sort(key=lambda entry: -entry[1].total())
        total = sum(found.total() for _, found in errors)
        rows = [
            [
                record,
                f"{found.total():,}",
                ", ".join(f"{count:,} {kind}" for kind, count in found.most_common(3)),
                results.recipe.notes.get(record, ""),
            ]
            for record, found in errors[:_WORST_RECORDS]
            if found
        ]
        width = 4 if any(row[3] for row in rows) else 3
        header = ["Record", "Errors", "Of which", "Why"][:width]
        if rows:
            yield Table(f"Of {total:,} errors in {name}:", header, [row[:width] for row in rows])


def _errors(record: RecordScores) -> Counter[str]:
    """By kind, what EC57 counts against the model."""
    errors: Counter[str] = Counter()
    for (row, column), count in np.ndenumerate(record.matrix):
        truth, called = LABELS[row], LABELS[column]
        if truth not in AAMI:
            errors["false beats"] += int(count)
        elif called not in AAMI:
            errors["missed" if called == "O" else "withheld as unusable"] += int(count)
        elif record.classified and truth != called and truth not in FORGIVEN.get(called, ""):
            errors[f"{truth} called {called}"] += int(count)
    return +errors


def _seeds(results: Results) -> Iterator[Block]:
    def spread(shares: Sequence[float | None]) -> str:
        known = [share for share in shares if share is not None]
        return f"{percent(min(known))} to {percent(max(known))}" if known else "-"

    rows = [
        [name, label, *map(spread, zip(*pairs, strict=True))]
        for name, classes in results.by_seed().items()
        for label, pairs in classes.items()
        if pairs[0][0] is not None
    ]
    if results.other_seeds and rows:
        seeds = ", ".join(str(one.recipe.seed) for one in (results, *results.other_seeds))
        caption = f"The least and most in int8 over the seeds {seeds}. The bundle is the first:"
        yield Table(caption, ["Records", "Class", "Sensitivity", "Predictivity"], rows)


def _confidence(results: Results) -> Iterator[Block]:
    manifest = results.bundle.manifest
    if manifest.thresholds:
        yield "The confidence is the share of right answers at that distance from the threshold."
        return
    yield (
        "The confidence is the share of right labels at the same margin between the two best "
        f"scores, measured on {manifest.training['confidence_from']}."
    )
    calibrated = {name: e.calibration for name, e in results.evaluations.items() if e.calibration}
    for name, calibration in list(calibrated.items())[:1]:
        rows = [
            [one.name, f"{one.beats:,}", percent(one.confidence), percent(one.accuracy)]
            for one in calibration.bins
        ]
        errors = ", ".join(f"{percent(c.error)} in {key}" for key, c in calibrated.items())
        caption = f"The expected calibration error, in points, is {errors}. In {name}:"
        yield Table(caption, ["Confidence", "Beats", "Mean, %", "Right, %"], rows)


def _paper(results: Results) -> Iterator[Block]:
    if paper := results.recipe.paper:
        yield f"The method is that of {paper.citation}."
        if paper.departures:
            yield from ("This recipe departs from it as follows.", list(paper.departures))


def _quantization(results: Results) -> Table:
    record = results.bundle.manifest.scores["quantization"]
    rows = [
        [name, f"{c['examples']:,}", *(f"{c[key]:.2f}" for key in ("float_f1", "int8_f1", "loss"))]
        for name, c in record["classes"].items()
        if c["examples"]
    ]
    agreement = percent(record["agreement"])
    caption = f"In int8, {agreement}% of the {record['measured_on']} keep their label:"
    return Table(caption, ["Class", "Examples", "Float F1", "int8 F1", "Loss"], rows)


def _cost(results: Results) -> Iterator[Block]:
    yield f"The classifier's TFLite file has {len(results.bundle.tflite):,} bytes."
    if verification := results.verification:
        summary, cost = verification.summary(), verification.cost
        counted = cost.instructions_per_second
        yield (
            f"Built for {summary['board']} by {summary['compiler']}, and emulated on "
            f"{verification.seconds:.0f} s of record {summary['input']} "
            f"at {summary['rate_hz']:g} Hz:"
        )
        yield [
            f"{cost.flash_bytes:,} bytes of flash, and {cost.ram_bytes:,} of RAM with the stack.",
            *([f"{counted:,} instructions (not cycles) a second of ECG."] if counted else []),
            f"{verification.mismatches} mismatches with the host in {summary['beats']:,} beats.",
        ]


def _data(results: Results) -> Iterator[Block]:
    manifest, data = results.bundle.manifest, results.recipe.data
    for name, seen in manifest.provenance.items():
        title = "The classifier" if name == CLASSIFIER else f"The stage {name}"
        if seen is None:
            yield f"{title} does not say what it trained on."
            continue
        known = (
            seen.release and f"release {seen.release}",
            "" if seen.seed is None else f"seed {seen.seed}",
            seen.data_sha256 and f"data {seen.data_sha256[:_DIGEST_DIGITS]}",
        )
        made_by = ", ".join(filter(None, known))
        yield f"{title}{made_by and f' ({made_by})'} trained on:"
        yield _by_database(seen.records, _LISTED if name == CLASSIFIER else 0)
    counts = ", ".join(f"{count:,} {name}" for name, count in manifest.training["examples"].items())
    copies = f" (with augmented copies, {data.copies} a record)" if data.copies else ""
    yield f"Its examples{copies}: {counts}."
    if results.credits:
        yield "Credit for the public data is due to PhysioNet (Goldberger et al. 2000), and to:"
        yield list(results.credits.values())


def _by_database(records: Sequence[str], most_listed: int) -> list[str]:
    by_database: dict[str, list[str]] = {}
    for record in records:
        database, _, name = record.partition("/")
        by_database.setdefault(database, []).append(name)
    return [
        f"{database} ({len(names)})" + (f": {' '.join(names)}" if len(names) <= most_listed else "")
        for database, names in by_database.items()
    ]
