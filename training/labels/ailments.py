"""Each segment is labelled by the database that it comes from."""

from typing import ClassVar

import numpy as np
from msgspec import field
from numpy.typing import NDArray

from edge_ecg.databases import Record, read_annotations
from edge_ecg.errors import InputError
from training.labels import SegmentLabels

AF = "AF"


class Ailments(SegmentLabels, frozen=True, tag="ailments"):
    """A segment is AF only if it lies within annotated AF, and of another class only outside."""

    warning: ClassVar[str] = (
        "Each class comes from a different database, so the model may learn the recorder, its "
        "leads and its filters instead of the ailment. Bringing all to one rate and gain, and "
        "scoring by patient, does not rule that out."
    )

    #: The class of each database or folder, by its name.
    databases: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.classes) < 2:
            raise ValueError("databases must give at least two classes")

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.databases.values()))

    def of_segments(self, record: Record, start: NDArray, end: NDArray) -> NDArray[np.bool_]:
        if record.database not in self.databases:
            raise InputError(f"{record} has no class. Add {record.database} to labels.databases.")
        label = self.databases[record.database]
        kept = np.ones(len(start), bool)
        if label == AF:
            first, last = read_annotations(record).rhythm("AFIB").T
            kept = ((first <= start[:, None]) & (end[:, None] <= last)).any(axis=1)
        elif AF in self.classes and record.path.with_name(f"{record.name}.atr").is_file():
            first, last = read_annotations(record).rhythm("AFIB").T
            kept = ~((first < end[:, None]) & (start[:, None] < last)).any(axis=1)
        return kept[:, None] & (np.array(self.classes) == label)
