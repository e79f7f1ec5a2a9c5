"""The schema of `manifest.json`, the part of a bundle that is not the network."""

from typing import Annotated, Any

from msgspec import Meta, Struct, ValidationError, convert

from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.bundle.host import HostPipeline
from edge_ecg.bundle.stage import Provenance

FORMAT = 3
CONFIDENCE_STEPS = 16
CLASSIFIER = "classifier"  # the stage that `model.tflite` holds
_Number = Annotated[float, Meta(ge=-1e12, le=1e12)]


class NetworkInput(Struct, frozen=True, forbid_unknown_fields=True):
    """One input tensor. Its flattened element i is (features[i] - center[i]) / scale[i]."""

    name: str
    features: tuple[str, ...]  #: each "set.name"
    center: tuple[_Number, ...]
    scale: tuple[Annotated[float, Meta(ge=1e-12, le=1e12)], ...]

    def __post_init__(self) -> None:
        if not len(self.features) == len(self.center) == len(self.scale):
            raise ValueError("features, center and scale must be equally long")


class Confidence(Struct, frozen=True, forbid_unknown_fields=True):
    """The probability of a right label, in 255ths, at (best - second best) >> margin_shift."""

    margin_shift: Annotated[int, Meta(ge=0, le=7)]
    table: Annotated[
        tuple[Annotated[int, Meta(ge=0, le=255)], ...],
        Meta(min_length=CONFIDENCE_STEPS, max_length=CONFIDENCE_STEPS),
    ]


class Manifest(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    format: int = FORMAT
    name: Annotated[str, Meta(min_length=1, max_length=200)]
    description: str = ""
    classes: Annotated[tuple[str, ...], Meta(min_length=2, max_length=64)]  #: one a score
    aami: str = ""  #: for a beat model, each class as N, S, V, F, Q or |
    front_end: FrontEnd
    inputs: tuple[NetworkInput, ...]
    confidence: Confidence
    host: HostPipeline | None = None  #: for a model that runs only on a host or Pi
    #: For a multi-label model: a class holds where its logit reaches its threshold.
    thresholds: tuple[_Number, ...] = ()
    model_sha256: str = ""  #: of model.tflite
    training: dict[str, Any] = {}  #: the recipe, and the classifier's records, seed and credits
    scores: dict[str, Any] = {}
    costs: dict[str, Any] = {}  #: by board: flash_bytes, ram_bytes, instructions_per_second

    @property
    def provenance(self) -> dict[str, Provenance | None]:
        """How each learned stage was trained, the classifier last; None if that is unknown."""
        stages = {name: stage.training for name, stage in self.front_end.stages.items()}
        known = {key: self.training.get(key) for key in ("seed", "records", "patients")}
        known["credits"] = self.training.get("credits", ())
        known["data_sha256"] = self.training.get("data_sha256", "")
        versions = self.training.get("versions")
        known["release"] = versions.get("edge-ecg", "") if isinstance(versions, dict) else ""
        try:
            return stages | {CLASSIFIER: convert(known, Provenance)}
        except ValidationError:
            return stages | {CLASSIFIER: None}

    @property
    def caveats(self) -> list[str]:
        """What whoever runs it would otherwise take for a finding."""
        sees = {"AF": self.front_end.af, "VT or extreme rates": self.front_end.critical_rates}
        found = [f"The model {self.name} does not look for {x}." for x in sees if not sees[x]]
        if not self.front_end.waveform:
            found.append(
                f"The model {self.name} cannot see ventricular fibrillation. It misses beats from "
                "dry electrodes, and can take pacing spikes or a pulse wave for beats."
            )
        return found

    def __post_init__(self) -> None:
        if self.thresholds and not (self.host and self.host.segments):
            raise ValueError("only a model of segments can have thresholds")
        if self.thresholds and len(self.thresholds) != len(self.classes):
            raise ValueError("thresholds and classes must be equally long")
