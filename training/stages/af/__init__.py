"""The scorer of atrial fibrillation."""

from collections.abc import Sequence
from typing import Any, ClassVar

import msgspec

from edge_ecg.bundle import Bundle, load_bundle
from edge_ecg.bundle.front_end import FrontEnd, Scorer
from edge_ecg.databases import TEST_RECORDS, Record
from edge_ecg.synthetic.noise import Noise
from training.data import rhythm_labels
from training.parts import Count, Units
from training.stages import Stage
from training.stages.af.examples import INTERVALS, gather
from training.stages.af.fitting import fit

_WHOLE_DATABASES = (INTERVALS, "cinc2017")


class AfStage(Stage, frozen=True, kw_only=True):
    name: ClassVar = "af"
    makes: ClassVar = Scorer
    order: ClassVar = 20
    usual_records: ClassVar = (
        *(INTERVALS, "ds1", "svdb-train", "afdb-train", "afdb-validation"),
        *("nsrdb-train", "nsrdb-validation", "qtdb-train", "cinc2017"),
    )
    model_keys: ClassVar = ("source", "labelled_by")

    hidden: Units = 10
    steps: Count = 8000
    #: AF is judged on conducted beats, so some classifier must say which are ventricular.
    labelled_by: str = "default"

    def find(self, entry: str) -> list[Record]:
        """The names of two databases stand for all of their records that are not for testing."""
        whole = entry in _WHOLE_DATABASES
        return [one for one in super().find(entry) if not (whole and one in TEST_RECORDS)]

    def learn(
        self, records: Sequence[Record], front_end: FrontEnd, noise: Noise, seed: int
    ) -> Scorer:
        examples = gather(self.labeller(front_end), records, noise, seed)
        return fit(examples, seed, self.hidden, self.steps)

    def depends_on(self) -> tuple[Any, ...]:
        labeller = load_bundle(self.labelled_by)
        model = labeller.tflite, labeller.manifest.inputs, labeller.manifest.front_end.af
        return *super().depends_on(), rhythm_labels, model

    def labeller(self, front_end: FrontEnd) -> Bundle:
        """The classifier of `labelled_by`, on the beats of the earlier stages."""
        bundle = load_bundle(self.labelled_by)
        front_end = msgspec.structs.replace(front_end, af=bundle.manifest.front_end.af)
        return Bundle(msgspec.structs.replace(bundle.manifest, front_end=front_end), bundle.tflite)
