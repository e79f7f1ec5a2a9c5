"""What all learned stages share as stored: a record of their training, and perhaps a file."""

import hashlib
from pathlib import Path
from typing import Self, TypeVar

import msgspec
from msgspec import Struct

from edge_ecg.errors import InputError
from edge_ecg.files import write_atomically

#: Trained stages that recipes take by name. A bundle keeps its own copies.
PACKAGED = Path(__file__).parents[1] / "scorers"
STAGE_FILE_SUFFIX = ".tflite"


class Provenance(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """How a stage was trained."""

    recipe: str = ""  #: its table of the recipe, as TOML
    seed: int | None = None
    records: tuple[str, ...] = ()  #: each "database/name"
    patients: tuple[str, ...] = ()  #: of each record
    credits: tuple[str, ...] = ()  #: for each public database among them
    release: str = ""  #: of edge-ecg
    data_sha256: str = ""  #: of the records' checksums

    def __post_init__(self) -> None:
        if len(self.records) != len(self.patients):
            raise ValueError("records and patients must be equally long")


class StageFile(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A network in int8 TFLite. On disk, `content` is a file beside the JSON that lists it."""

    sha256: str
    content: bytes = b""

    @classmethod
    def of(cls, content: bytes) -> Self:
        return cls(hashlib.sha256(content).hexdigest(), content)


class TrainedStage(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """A subclass that has a network keeps it in a field `file: StageFile`."""

    training: Provenance | None = None  #: None where it was not recorded, as in format 1


Trained = TypeVar("Trained", bound=TrainedStage)


def file_of(stage: TrainedStage) -> StageFile | None:
    return getattr(stage, "file", None)


def write_file(stage: Trained, path: Path) -> Trained:
    """Write the stage's file, if it has one. The result lists it by its checksum alone."""
    if (file := file_of(stage)) is None:
        return stage
    write_atomically(path, file.content)
    return msgspec.structs.replace(stage, file=StageFile(file.sha256))


def with_content(stage: Trained, content: bytes) -> Trained:
    """The stage with its file, as read back. `ValueError` if that is another file."""
    listed, found = file_of(stage), StageFile.of(content)
    if listed is None or listed.sha256 != found.sha256:
        raise ValueError("does not match its checksum")
    return msgspec.structs.replace(stage, file=found)


def packaged_stages() -> list[str]:
    return sorted(file.stem for file in PACKAGED.glob("*.json"))


def save_stage(stage: TrainedStage, path: Path) -> None:
    """Write one stage by itself: NAME.json, and NAME.tflite if it has a file."""
    listed = write_file(stage, path.with_suffix(STAGE_FILE_SUFFIX))
    write_atomically(path, msgspec.json.encode(listed) + b"\n")


def load_stage(source: str | Path, kind: type[Trained]) -> Trained:
    """A packaged stage by its name, or what `save_stage` wrote."""
    path = PACKAGED / f"{source}.json" if source in packaged_stages() else Path(source)
    try:
        stage = msgspec.json.decode(path.read_bytes(), type=kind)
        beside = path.with_suffix(STAGE_FILE_SUFFIX)
        return with_content(stage, beside.read_bytes()) if file_of(stage) else stage
    except (OSError, ValueError, msgspec.MsgspecError, RecursionError) as error:
        raise InputError(
            f"{path} is not a trained stage of this kind ({error}). Name another, or train it."
        ) from error
