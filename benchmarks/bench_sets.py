"""What each device feature set adds to `rr` and `template`, with patients held out. It trains."""

from collections.abc import Iterator

from benchmarks.figure import Figure
from edge_ecg.features import feature_sets
from edge_ecg.features.costs import set_costs
from training.extraction.loading import load_examples
from training.learning.validation import EVERY_DATABASE, hold_out, score
from training.recipe import load_recipe

BASE = ["rr", "template"]
QUICK = {
    "selector": None,
    "fit.steps": 4000,
    "protocols": [{"kind": "patient-folds", "folds": 3}],
}


def run() -> Iterator[Figure]:
    others = [found.name for found in feature_sets("device") if found.name not in BASE]
    recipe = load_recipe("dnn").changed(QUICK | {"inputs": {"features": BASE + others}})
    examples = load_examples(recipe)
    for added in ([], *([name] for name in others)):
        variant = recipe.changed({"inputs": {"features": BASE + added}})
        held = hold_out(variant, examples)[0]
        figures = score(variant.labels, examples, held).ec57[EVERY_DATABASE]
        name = f"With {added[0]}" if added else "rr and template"
        yield Figure(name, sum(set_costs()[one] for one in added or BASE), "instructions a beat")
        for label in "VSQ":
            yield Figure(f"{name}: {label}", 100 * (figures[label].f1 or 0), "F1")
