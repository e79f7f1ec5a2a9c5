"""Generates the self-contained C library of one model and one ADC."""

import json
import re
from dataclasses import dataclass
from hashlib import sha256
from importlib import metadata
from pathlib import Path
from typing import Any

import msgspec

from edge_ecg.binding import ffi
from edge_ecg.bundle import Bundle
from edge_ecg.bundle.front_end import RATE_HZ, FrontEnd
from edge_ecg.core.config import Adc, describe_config
from edge_ecg.errors import InputError
from edge_ecg.features import feature_set
from edge_ecg.limits import Limits
from edge_ecg.results import EVENT_KINDS
from firmware_export import flags
from firmware_export.board import Board
from firmware_export.formats import DEFAULT_FORMAT, Format, Runtime, load_format
from firmware_export.generation import core_sources, self_test
from firmware_export.generation.blob import Blob, describe_blob
from firmware_export.generation.folder import write_folder
from firmware_export.generation.header_types import read_types
from firmware_export.generation.initializer import Constants, device_size, print_constants
from firmware_export.generation.text import (
    TEMPLATES,
    check_prefix,
    escaped,
    one_line,
    render,
    with_prefix,
)
from firmware_export.presets import Preset

DEFAULT_BACKLOG_MS = 250
#: What an export was made from, as JSON.
SETTINGS_FILE = "export.json"
_BACKLOG_TICKS = (8, 16, 32, 64, 128)
#: An AVR's stack, Arduino's serial buffers, and the self-test's vectors. Measured in avr8js.
_AVR_SKETCH_BYTES = 1400
_GLUE = Path(__file__).parents[1] / "c"


@dataclass(frozen=True)
class Library:
    """Generated files, and the memory that they need on a 32-bit core besides code and stack."""

    files: dict[str, str]  #: text by relative path
    constant_bytes: int
    state_bytes: int
    scratch_bytes: int  #: a feature set's values, and another runtime's arena
    avr_ram_bytes: int  #: all that a sketch takes on an AVR, which keeps constants in RAM
    blob: Blob | None  #: None where another runtime holds the weights


def export_library(bundle: Bundle | FrontEnd, adc: Adc, out: Path, **options: Any) -> Library:
    """Write the library to `out`. The options are those of `generate_library`."""
    library = generate_library(bundle, adc, **options)
    write_folder(out, library.files)
    return library


def generate_library(
    model: Bundle | FrontEnd,
    adc: Adc,
    *,
    kernels: str = "plain",
    prefix: str = "ecg",
    limits: Limits | None = None,
    dsp: str = "builtin",
    format: str = DEFAULT_FORMAT,
    backlog_ms: float = DEFAULT_BACKLOG_MS,
    board: Board | None = None,
    preset: Preset | None = None,
    runtime: Runtime | None = None,
) -> Library:
    """The library in memory. `board` and `preset` only add to its README and settings.

    `runtime` replaces the core's kernels, in a format that has none of its own.
    """
    check_prefix(prefix)
    package, templates = load_format(format)
    _check_dsp(dsp, kernels, format, package)
    kernels = "plain" if flags.needs_no_tuning(model) else kernels
    config = describe_config(model, adc, limits, kernels)
    if package.runtime and isinstance(model, Bundle):
        runtime = package.runtime(model)
    if runtime:
        config["network"] = runtime.network
    constants = print_constants("ecg_config", "ecg_model", config)
    headers = ["ecg_self_test.h"]
    if runtime:
        constants.functions.remove(runtime.function)
        headers.append(runtime.header)
    sizes = _sizes(config, backlog_ms) | {"ECG_COMPACT": int(flags.is_compact(model))}
    header = core_sources.header_parts(sizes)
    types = read_types(header)
    state_bytes = device_size(types.typeof("ecg_state"))
    left_out = device_size(ffi.typeof("ecg_config")) - device_size(types.typeof("ecg_config"))
    constants.size_bytes -= left_out
    avr_ram_bytes = constants.size_bytes + state_bytes + _AVR_SKETCH_BYTES
    blob = None if runtime else describe_blob(config)
    stimulus = self_test.stimulus_for(adc)
    options = {
        "prefix": prefix,
        "kernels": kernels,
        "dsp": dsp,
        "backlog_ms": sizes["ECG_BACKLOG_TICKS"] * 1000 // RATE_HZ,
    }
    values = {
        **options,
        **_about(model, adc),
        **(runtime.values if runtime else {}),
        "format": package,
        "runtime": runtime,
        "board": board,
        "preset": preset,
        "flags": flags,
        "compact": flags.is_compact(model),
        "state_bytes": state_bytes,
        "avr_ram_bytes": avr_ram_bytes,
        "header": header,
        "preamble": core_sources.preamble(constants, headers),
        "constants": constants,
        "blob": blob,
        "stimulus": stimulus,
        "golden": self_test.expected_findings(model, adc, limits, stimulus),
        "checksum": self_test.checksum(list(constants.tables.values())),
    }
    files = _files(package, templates, _copied(constants, dsp, bool(blob)), values)
    options |= {"format": format, "board": board.name if board else ""}
    options |= {"layout": f"{blob.layout:08x}" if blob else ""}
    files[SETTINGS_FILE] = _settings(model, adc, limits, options)
    return Library(
        files,
        constants.size_bytes + (runtime.flash_bytes if runtime else 0),
        state_bytes,
        2 * sizes["ECG_FEATURE_VALUES"] + (runtime.ram_bytes if runtime else 0),
        avr_ram_bytes,
        blob,
    )


def _check_dsp(dsp: str, kernels: str, format: str, package: Format) -> None:
    if dsp not in ("builtin", "cmsis"):
        raise InputError(f"There is no DSP library '{dsp}'. Choose from: builtin, cmsis.")
    if dsp == "cmsis" and not package.takes_cmsis:
        raise InputError(f"The {format} format has no CMSIS-DSP. Leave out --dsp cmsis.")
    if dsp == "cmsis" and kernels == "helium":
        raise InputError(
            "CMSIS-DSP's Helium biquad cannot filter one sample at a time. Leave out --dsp cmsis."
        )


def _copied(constants: Constants, dsp: str, loads_blobs: bool) -> dict[str, str]:
    """By name, the sources that are the same for every model."""
    glue = {"ecg_self_test.c": "ecg_self_test.c", "ecg_self_test.h": "ecg_self_test.h"}
    if loads_blobs:
        glue |= {"ecg_blob.c": "ecg_blob.c", "ecg_blob.h": "ecg_blob.h"}
    if dsp == "cmsis":
        glue["ecg_biquad.c"] = "ecg_biquad_cmsis.c"
    texts = {name: (_GLUE / file).read_text(encoding="utf-8") for name, file in glue.items()}
    return core_sources.private_files(constants) | texts


def _files(
    package: Format, templates: Path, copied: dict[str, str], values: dict[str, Any]
) -> dict[str, str]:
    """Lay the sources out, and fill the common templates and the format's own."""
    prefix = values["prefix"]
    files = {
        with_prefix(f"{package.sources}/{name}", prefix): with_prefix(text, prefix)
        for name, text in copied.items()
    }
    generated = {
        f"{package.headers}/ecg.h": TEMPLATES / "ecg.h.j2",
        f"{package.sources}/ecg_model.c": TEMPLATES / "ecg_model.c.j2",
        f"{package.sources}/ecg_self_test_vectors.c": TEMPLATES / "ecg_self_test_vectors.c.j2",
    }
    if values["blob"]:
        generated[f"{package.sources}/ecg_load_model.c"] = TEMPLATES / "ecg_load_model.c.j2"
    for file in sorted(templates.rglob("*.j2")):
        generated[file.relative_to(templates).with_suffix("").as_posix()] = file
    generated = {with_prefix(path, prefix): template for path, template in generated.items()}
    is_source = re.compile(rf"{package.sources}/\w+\.cc?").fullmatch
    sources = sorted(filter(is_source, [*files, *generated]))
    hot = [
        with_prefix(f"{package.sources}/{name}", prefix)
        for name in copied
        if name.endswith(".c") and flags.optimization(name, values["compact"]) == flags.SPEED_FLAG
    ]
    values = values | {"sources": sources, "hot_sources": hot}
    return files | {path: render(template, prefix, values) for path, template in generated.items()}


def _settings(
    model: Bundle | FrontEnd, adc: Adc, limits: Limits | None, options: dict[str, Any]
) -> str:
    settings = {"version": metadata.version("edge-ecg")}
    if isinstance(model, Bundle):
        settings |= {"model": model.manifest.name, "model_sha256": sha256(model.tflite).hexdigest()}
    rest = msgspec.to_builtins({"adc": adc, "limits": limits or Limits()})
    return json.dumps(settings | options | rest, indent=2) + "\n"


def _sizes(config: dict[str, Any], backlog_ms: float) -> dict[str, int]:
    """The model's own values for the macros of ecg_build.h."""
    if not 0 < backlog_ms <= _BACKLOG_TICKS[-1] * 1000 / RATE_HZ:
        raise InputError(f"A backlog of {backlog_ms:g} ms is outside 1 to 1000 ms. Choose within.")
    sets = [use["compute"].name.removeprefix("ecg_feature_") for use in config.get("features", ())]
    arena_bytes = max(config.get(name, {}).get("arena_bytes", 4) for name in ("network", "wave"))
    return {
        "ECG_ARENA_BYTES": arena_bytes + -arena_bytes % 4,
        "ECG_FEATURE_VALUES": max((len(feature_set(name).names) for name in sets), default=1),
        "ECG_WITH_CRITICAL_RATES": int(config["critical_rates"]),
        "ECG_WITH_HISTORY": int(not {"atrial", "run"}.isdisjoint(sets)),
        "ECG_WITH_WAVE": int("wave" in config),
        "ECG_WITHOUT_WAVE": int("wave" not in config),
        "ECG_WAVE_BYTES": config.get("wave", {}).get("history_bytes", 0),
        "ECG_WITH_AF": int("af" in config),
        "ECG_BACKLOG_TICKS": next(n for n in _BACKLOG_TICKS if n * 1000 / RATE_HZ >= backlog_ms),
    }


def _about(model: Bundle | FrontEnd, adc: Adc) -> dict[str, Any]:
    """What templates say of the model and the ADC."""
    manifest = model.manifest if isinstance(model, Bundle) else None
    summary = f"{adc.rate_hz:.10g} samples a second, at {adc.counts_per_mv:.6g} counts per mV."
    if adc != Adc(adc.rate_hz, adc.counts_per_mv):
        summary += f" Counts at or beyond {adc.rail_low} and {adc.rail_high} are not valid."
    credit = manifest.training.get("credits", "") if manifest else ""
    return {
        "version": metadata.version("edge-ecg"),
        "name": manifest.name if manifest else "none",
        "description": manifest.description if manifest else "Finds beats and labels them all Q.",
        "classes": manifest.classes if manifest else ("Q",),
        "labels": f'"{escaped("".join(manifest.classes)) if manifest else ""}"',
        "credit": " ".join(map(str, credit)) if isinstance(credit, list) else str(credit),
        "summary": f"ECG beats and rhythm events, not a medical device. {summary} Model: "
        + one_line(manifest.name if manifest else "none")[:60],
        "input_summary": summary,
        "rate_millihz": round(adc.rate_hz * 1000),
        "counts_per_mv": float(adc.counts_per_mv),
        "event_kinds": EVENT_KINDS,
    }
