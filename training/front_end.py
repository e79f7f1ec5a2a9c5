"""A recipe's front end: each stage trained, or taken ready-made."""

from collections.abc import Collection, Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import click
import msgspec

from edge_ecg import filters, synthetic
from edge_ecg.bundle.front_end import FrontEnd, standard_front_end
from edge_ecg.bundle.stage import Provenance, TrainedStage
from edge_ecg.cache import remembered
from edge_ecg.databases import RECORD_SETS, Record, find_records
from edge_ecg.errors import InputError
from edge_ecg.files import data_folder
from training.data import beats, sources
from training.data.own_data import split_records
from training.data.provenance import credits_for, data_digest
from training.data.recorded_noise import NoiseRecords
from training.fitting import perceptron
from training.parts import as_toml, without_paths
from training.progress import progress_bar
from training.stages import NONE, Stage, stage_kinds
from training.stages.ready_made import ready_made


def assemble(
    start: FrontEnd, stages: Sequence[Stage], seed: int, held_out: Collection[str] = ()
) -> FrontEnd:
    """`start` with these stages in place of its own. None trains on a `held_out` patient."""
    front_end = start
    for stage in sorted(stages, key=lambda stage: stage.order):
        made: TrainedStage | None = None
        if not stage.source:
            records = [one for one in records_of(stage) if one.patient not in held_out]
            made = train_stage(stage, records, front_end, seed)
        elif stage.source != NONE:
            made = ready_made(stage.source, stage.name, stage.makes)
        front_end = msgspec.structs.replace(front_end, **{stage.name: made})
    return front_end


def bare(stage: TrainedStage | None) -> TrainedStage | None:
    """Its weights and settings, without the record of its training."""
    return stage and msgspec.structs.replace(stage, training=None)


def records_of(stage: Stage) -> list[Record]:
    """What a stage would train on. Records that a patient list marks as test are left out."""
    found = split_records(stage.train or stage.usual_records, (), stage.patients, stage.find)
    return found[0]


def artefact_records(entries: Sequence[str]) -> list[Record]:
    """A named set whose database is not here is left out, with a note."""
    here = [entry for entry in entries if entry not in RECORD_SETS or _is_here(entry)]
    return [record for entry in here for record in find_records(entry)]


def _is_here(name: str) -> bool:
    database, folder = RECORD_SETS[name][0].database, data_folder()
    if not (here := (folder / database).is_dir()):
        _note_missing(database, folder)
    return here


@cache
def _note_missing(database: str, folder: Path) -> None:
    click.echo(
        f"Note: {database} is not in {folder}, so generated artefact stands in for it and the "
        f"model will differ. To add it, run: edge-ecg data {database}",
        err=True,
    )


def train_stage(
    stage: Stage,
    records: Sequence[Record] | None = None,
    front_end: FrontEnd | None = None,
    seed: int = 0,
) -> TrainedStage:
    """The trained stage with its provenance, from the cache if nothing has changed.

    By default it trains on its own `train` records, after the standard front end's stages.
    """
    records = records_of(stage) if records is None else records
    if not records:
        raise InputError(f"No record is left to train the stage {stage.name} on. Add patients.")
    seed = seed if stage.seed is None else stage.seed
    later = [kind for kind in stage_kinds().values() if kind.order >= stage.order]
    # A later stage that no front end can do without stays, but is no part of the key.
    earlier = msgspec.structs.replace(
        front_end or standard_front_end(), **{kind.name: None for kind in later if kind.optional}
    )
    settled = msgspec.structs.asdict(earlier) | {kind.name: None for kind in later}
    settled |= {name: bare(made) for name, made in earlier.stages.items() if settled[name]}
    held_out = {one.patient for one in records_of(stage)} - {one.patient for one in records}
    artefacts = [one for one in artefact_records(stage.artefacts) if one.patient not in held_out]
    noise = NoiseRecords.of(artefacts)
    read = [*dict.fromkeys([*records, *noise.records])]
    release, data = metadata.version("edge-ecg"), data_digest(read)
    code = filters, synthetic, beats, sources, perceptron, stage.depends_on()
    lists: dict[str, Any] = {"train": (), "artefacts": (), "patients": "", "seed": seed}
    lists |= dict.fromkeys(stage.model_keys, "")  # `depends_on` has what these name
    lists |= dict.fromkeys(stage.settings)
    inputs = (
        stage.name,
        msgspec.structs.replace(stage, **lists),
        [*map(str, records)],
        data,
        noise.key,
    )
    with progress_bar(f"Training the stage {stage.name}", 1):
        trained = remembered(
            lambda: stage.learn(records, earlier, noise.load(), seed), inputs, settled, code
        )
    table = msgspec.to_builtins(stage) | {"train": stage.train or stage.usual_records, "seed": seed}
    provenance = Provenance(
        recipe=as_toml(without_paths({key: x for key, x in table.items() if x not in ("", ())})),
        seed=seed,
        records=tuple(map(str, read)),
        patients=tuple(record.patient for record in read),
        credits=tuple(credits_for(map(str, read)).values()),
        release=release,
        data_sha256=data,
    )
    settings = {field: getattr(stage, key) for key, field in stage.settings.items()}
    return msgspec.structs.replace(trained, training=provenance, **settings)
