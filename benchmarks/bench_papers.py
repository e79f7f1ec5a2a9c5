"""The five published methods, by their own protocols and on new patients. It trains."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figure import Figure
from edge_ecg.databases import find_records
from edge_ecg.scoring.evaluate import evaluate
from edge_ecg.scoring.headline import headline
from training.build import build
from training.progress import Workers
from training.recipe import load_recipe

RECIPES = ("autoencoder", "belief-cascade", "lstm", "twelve-lead", "hybrid")


def run() -> Iterator[Figure]:
    for name in RECIPES:
        recipe = load_recipe(name)
        assert recipe.paper and recipe.host
        with tempfile.TemporaryDirectory() as folder:
            built = build(recipe, Path(folder), workers=Workers(None))
        yield Figure(f"{name}: published", 100 * recipe.paper.result, "%")
        kinds = {protocol.title: protocol.kind for protocol in built.recipe.protocols}
        for found in built.validations:
            title = ", ".join(filter(None, (name, found.alternative, kinds[found.protocol])))
            for metric in dict.fromkeys((recipe.paper.metric, "accuracy", "mean_f1", "mean_mcc")):
                if metric in found.metrics:
                    yield Figure(f"{title}: {metric}", 100 * found.metrics[metric], "%")
        if not recipe.host.segments:
            shares = headline(evaluate(built.bundle, find_records("ds2"), jobs=2))
            for label in ("qrs", "v", "s"):
                for key in (f"{label}_sensitivity", f"{label}_predictivity"):
                    yield Figure(f"{name}, ds2: {key}", 100 * shares.get(key, 0), "%")
