"""`edge-ecg quantize`: an int8 bundle from a trained model, or from a user's own."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_ecg.errors import InputError
from quantization import DEFAULT_MAX_LOSS

if TYPE_CHECKING:
    from quantization.quantize import Quantized


@click.command()
@click.argument("model", type=click.Path(exists=True, path_type=Path))
@click.option("--out", type=click.Path(path_type=Path), help="The folder for the bundle.")
@click.option(
    "--description",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Your model's TOML file, if it is not beside the model with the same stem.",
)
@click.option(
    "--max-loss",
    type=click.FloatRange(min=0),
    default=DEFAULT_MAX_LOSS,
    show_default=True,
    metavar="POINTS",
    help="Fail if a class loses more than this of its F1 score against float.",
)
@click.option(
    "--examples",
    type=click.Path(dir_okay=False, path_type=Path),
    help="With a TOML file as MODEL: write its records' inputs and labels to this .npz file.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one line of JSON.")
def command(
    model: Path,
    out: Path | None,
    description: Path | None,
    max_loss: float,
    examples: Path | None,
    as_json: bool,
) -> None:
    """Convert a trained model to an int8 bundle.

    MODEL is a folder from `edge-ecg train`, or your own beat model as a .keras or int8 .tflite
    file. Your own needs a description, such as mine.toml beside mine.keras:

    \b
        classes = ["N", "S", "V", "F", "Q"]  # one letter for each output
        records = ["ds1"]                    # to calibrate on
        [inputs.wave]                        # for each input, by its name
        features = ["wave"]                  # feature sets, or "set.name"
        center = 0                           # the model takes
        scale = 64                           #   (feature - center) / scale
    """
    if (examples is not None) != (model.suffix.lower() == ".toml") or (examples and out):
        raise InputError(
            "Give a model with --out to make a bundle, "
            "or a TOML description with --examples to write beats to train on."
        )
    if examples is not None:
        from quantization.own_model import write_examples

        beats = write_examples(model, examples)
        result = json.dumps({"examples": str(examples), "beats": beats})
        click.echo(result if as_json else f"Wrote {beats:,} beats to {examples}.")
        return
    if out is None:
        raise InputError("Name the folder for the bundle with --out.")
    if math.isnan(max_loss):
        raise InputError("--max-loss is not a number. Give points of F1, such as 3.")

    from edge_ecg.bundle import MANIFEST_FILE
    from edge_ecg.files import check_output_folder
    from quantization.quantize import check_loss

    check_output_folder(out, MANIFEST_FILE)
    quantized = _convert(model, description)
    bundle = quantized.bundle
    if quantized.losses and not as_json:
        _print_losses(quantized)
    check_loss(quantized.losses, max_loss)
    bundle.save(out)
    summary = {"bundle": str(out), "tflite_bytes": len(bundle.tflite)}
    sizes = f"{len(bundle.tflite):,} bytes of TFLite"
    if bundle.manifest.host is None:
        network = bundle.network
        summary |= {
            "weights": network.weight_count,
            "multiply_adds": network.multiply_adds,
            "arena_bytes": network.arena_bytes,
        }
        sizes = (
            f"{network.weight_count:,} weights, {network.multiply_adds:,} multiply-adds, "
            f"{network.arena_bytes:,} bytes of tensors"
        )
    summary |= bundle.manifest.scores.get("quantization", {})
    click.echo(json.dumps(summary) if as_json else f"Wrote {out}: {sizes}.")


def _convert(model: Path, description: Path | None) -> "Quantized":
    from quantization import own_model
    from quantization.quantize import Quantized, quantize
    from quantization.trained import TrainedModel

    if model.is_dir():
        if description is not None:
            raise InputError(f"{model} describes itself. Leave out --description.")
        return quantize(TrainedModel.load(model), None)
    description = description or model.with_suffix(".toml")
    if model.suffix.lower() == ".tflite":
        return Quantized(own_model.import_tflite(model, description), {}, 1.0)
    if model.suffix == ".keras":
        return quantize(own_model.load_own_keras(model, description), None)
    raise InputError(
        f"{model} is not a model that can be quantized. "
        "Name a folder from edge-ecg train, or a .keras or .tflite file."
    )


def _print_losses(quantized: "Quantized") -> None:
    from rich.console import Console
    from rich.table import Column, Table

    measured_on = quantized.bundle.manifest.scores["quantization"]["measured_on"]
    numbers = ("Examples", "Float F1", "Int8 F1", "Loss")
    table = Table("Class", *(Column(name, justify="right") for name in numbers), box=None)
    for name, found in quantized.losses.items():
        figures = (found.float_f1, found.int8_f1, found.loss)
        cells = [f"{figure:.2f}" if found.examples else "-" for figure in figures]
        table.add_row(name, f"{found.examples:,}", *cells)
    Console(markup=False, emoji=False, highlight=False).print(table)
    click.echo(f"{quantized.agreement:.2%} of the {measured_on} keep their label.")
