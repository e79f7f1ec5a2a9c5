"""From a recipe's records to examples, by the same code that inference runs."""

from functools import partial

from edge_ecg import cache
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.databases import Record
from edge_ecg.errors import InputError
from training.data.beats import seed_of
from training.data.examples import ExampleSet
from training.data.recorded_noise import NoiseRecords
from training.extraction import device, host
from training.extraction.cohort import Cohort, find_cohort, noise_of
from training.progress import HERE, Workers, run_all
from training.recipe import Recipe


def load_examples(
    recipe: Recipe,
    cohort: Cohort | None = None,
    workers: Workers = HERE,
    front_end: FrontEnd | None = None,
) -> ExampleSet:
    """Measure the training records, and the test records if a protocol scores them.

    The result serves any recipe that differs only in its selector, model or fit, or that has
    fewer features. The front end is by default the recipe's, which may have to be trained first.
    """
    cohort = cohort or find_cohort(recipe)
    front_end = front_end or recipe.load_front_end()
    noise = noise_of(recipe)
    test = cohort.test if any(p.uses_test_records for p in recipe.protocols) else ()
    records = [*cohort.train, *test]
    measured = run_all(
        "Measuring records", partial(_measure, recipe, front_end, noise), records, workers
    )
    blocks = {record: blocks for record, (blocks, _) in zip(records, measured, strict=True)}
    if recipe.data.per_class:
        blocks = host.draw_evenly(blocks, recipe.data.per_class, recipe.seed)
    cache.trim()
    annotations = {r: found for r, (_, found) in zip(records, measured, strict=True) if found}
    examples = ExampleSet.join(
        blocks, recipe.all_features(), recipe.labels.classes, test, annotations, front_end
    )
    if not len(examples.training_rows):
        raise InputError(
            f"The training records hold no example of {', '.join(examples.classes)}. "
            "Check their leads and labels."
        )
    return examples


def _measure(
    recipe: Recipe, front_end: FrontEnd, noise: NoiseRecords, record: Record
) -> device.Measured:
    seed = seed_of(record, recipe.seed)
    if recipe.host:
        return host.measure(recipe, front_end, record, seed)
    return device.measure(recipe, front_end, noise, record, seed)
