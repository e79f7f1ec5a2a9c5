"""The `ecg_wave_model` of a bundle's waveform network, as a description (see `binding`)."""

from functools import lru_cache
from typing import Any

from edge_ecg.bundle.waveform import Waveform
from edge_ecg.core.stage_features import WAVE_INPUTS, WAVE_OUTPUTS
from edge_ecg.errors import InputError
from edge_ecg.network.streaming import StreamingNetwork

#: What one step of the core's int8 inputs is to the network. Their zero point is 0.
INPUT_SCALE = 1 / 32
_LARGEST_OUTPUT_SCALE = 1.0  # so that logits in Q4 fit 16 bits with room to add


@lru_cache(maxsize=8)
def streaming_network(waveform: Waveform) -> StreamingNetwork:
    """With its inputs and outputs in the core's order. An input that it lacks gets no weight."""
    unknown = [name for name in waveform.inputs if name not in WAVE_INPUTS]
    missing = [name for name in WAVE_OUTPUTS if name not in waveform.outputs]
    if unknown or missing:
        cause = f"needs the input {unknown[0]!r}" if unknown else f"has no output {missing[0]!r}"
        raise InputError(
            f"The model's waveform network {cause}, so it does not fit this edge-ecg. "
            "Upgrade edge-ecg, or build the bundle again."
        )
    network = StreamingNetwork(
        waveform.file.content,
        [waveform.inputs.index(name) if name in waveform.inputs else None for name in WAVE_INPUTS],
        [waveform.outputs.index(name) for name in WAVE_OUTPUTS],
    )
    if (network.input.scale, network.input.zero_point) != (INPUT_SCALE, 0) or (
        network.output.scale > _LARGEST_OUTPUT_SCALE
    ):
        raise InputError(
            "The model's waveform network is not scaled as the core's inputs and logit are. "
            "Build the bundle again."
        )
    return network


def describe_wave(waveform: Waveform, kernels: str = "host") -> dict[str, Any]:
    return dict(_describe(waveform, kernels))


@lru_cache(maxsize=8)
def _describe(waveform: Waveform, kernels: str) -> dict[str, Any]:
    network = streaming_network(waveform)
    return network.describe(kernels) | {
        "always_awake": int(waveform.always_awake),
        "logit_q8": round(network.output.scale * 16 * 256),
        "zero_point": network.output.zero_point,
        "beat_logit": round(16 * waveform.beat_odds),
        "fibrillation_logit": round(16 * waveform.fibrillation_odds),
    }
