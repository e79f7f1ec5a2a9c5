"""`make models`: every packaged stage and shipped bundle, from `models.toml` and the data alone.

Each step runs in a process of its own with one thread, so the number of jobs changes no byte. The
cache holds each finished step under a digest of its recipe, data, code and earlier stages, so a run
resumes where one stopped, and skips what is unchanged.
"""

import graphlib
import os
import shutil
import sys
import tempfile
import time
import tomllib
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from multiprocessing import active_children, get_context
from pathlib import Path
from typing import Any, NamedTuple

import click
import msgspec
from joblib import cpu_count

import boards
import edge_ecg
import firmware_export
import quantization
import training
from edge_ecg.bundle import MANIFEST_FILE, SHIPPED
from edge_ecg.bundle.front_end import FrontEnd, packaged_names
from edge_ecg.bundle.stage import PACKAGED, load_stage, save_stage
from edge_ecg.cache import remembered
from edge_ecg.cli import run
from edge_ecg.databases import RECORD_SETS, Record
from edge_ecg.errors import InputError
from edge_ecg.files import atomic_folder, check_output_folder, write_atomically
from training.build import BUNDLE, build
from training.data import lock
from training.data.provenance import data_digest
from training.data.recorded_noise import NOISE_STRESS
from training.extraction.cohort import find_cohort, noise_of
from training.front_end import train_stage
from training.parts import Table
from training.progress import progress_bar
from training.recipe import Recipe, load_recipe
from training.stages import NONE, Stage, stage_kinds
from training.stages.detector.fitting import plain_rule

PLAN = Path(__file__).with_name("models.toml")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _PlanFile(Table, frozen=True):
    bundles: tuple[str, ...]
    stages: dict[str, dict[str, Any]]


class Step(NamedTuple):
    name: str
    recipe: Stage | Recipe
    behind: tuple[str, ...]  #: the packaged stages of its front end

    @property
    def needs(self) -> list[str]:
        """The steps that must come first."""
        keys = self.recipe.model_keys if isinstance(self.recipe, Stage) else ()
        return [*self.behind, *filter(None, (getattr(self.recipe, key) for key in keys))]

    def path(self, root: Path) -> Path:
        """Where its result lies, in a folder that is laid out like the package."""
        if isinstance(self.recipe, Stage):
            return root / PACKAGED.name / f"{self.name}.json"
        return root / SHIPPED.name / self.name


def read_plan(file: Path = PLAN) -> dict[str, Step]:
    """By name: the stages, and then the bundles."""
    try:
        plan = msgspec.convert(tomllib.loads(file.read_text("utf-8")), _PlanFile)
        steps = {}
        for name, table in plan.stages.items():
            keys = {key: value for key, value in table.items() if key != "after"}
            stage = msgspec.convert(keys, stage_kinds()[_kind_of(name)])
            steps[name] = Step(name, stage, tuple(table.get("after", ())))
        for source in plan.bundles:
            recipe = load_recipe(file.with_name(source) if source.endswith(".toml") else source)
            names = packaged_names(recipe.front_end == "compact")
            names |= {stage.name: stage.source for stage in recipe.listed_stages()}
            steps[recipe.name] = Step(
                recipe.name, recipe, (*(n for n in names.values() if n != NONE),)
            )
        graphlib.TopologicalSorter(
            {n: [steps[k].name for k in s.needs] for n, s in steps.items()}
        ).prepare()
    except (OSError, KeyError, ValueError, msgspec.ValidationError) as error:
        raise InputError(
            f"{file} is no plan of models ({type(error).__name__}: {error}). Check its keys, and "
            "that each step needs only other steps of the plan."
        ) from error
    return steps


def with_needs(plan: Mapping[str, Step], names: Sequence[str]) -> dict[str, Step]:
    """The part of the plan that these steps take."""
    if unknown := [name for name in names if name not in plan]:
        raise InputError(f"There is no step '{unknown[0]}'. Choose from {', '.join(plan)}.")
    wanted = [*names]
    for name in wanted:
        wanted += [need for need in plan[name].needs if need not in wanted]
    return {name: step for name, step in plan.items() if name in wanted}


def records_read(step: Step) -> list[Record]:
    """Those of the named sets that it trains or is scored on, whether they are here or not."""
    recipe = step.recipe
    if isinstance(recipe, Stage):
        entries = [*(recipe.train or recipe.usual_records), *recipe.artefacts]
    else:
        data = recipe.data
        entries = [*data.train, *data.artefacts, *data.test, *data.optional_test]
    named = [record for entry in entries for record in RECORD_SETS.get(entry, ())]
    return [*named, *NOISE_STRESS.values()]


def make(plan: Mapping[str, Step], out: Path, jobs: int) -> None:
    """Nothing is written into `out` until every step is done."""
    for step in plan.values():
        if isinstance(step.recipe, Recipe):
            check_output_folder(step.path(out), MANIFEST_FILE)
    with tempfile.TemporaryDirectory() as scratch:
        _run_steps(plan, Path(scratch), jobs)
        for file in Path(scratch, PACKAGED.name).glob("*"):
            write_atomically(out / PACKAGED.name / file.name, file.read_bytes())
        for folder in Path(scratch, SHIPPED.name).glob("*"):
            with atomic_folder(out / SHIPPED.name / folder.name, MANIFEST_FILE) as temporary:
                shutil.copytree(folder, temporary, dirs_exist_ok=True)


def _run_steps(plan: Mapping[str, Step], root: Path, jobs: int) -> None:
    os.environ.update(_ONE_THREAD)
    waiting, done = dict(plan), set[str]()
    running: dict[Future[None], tuple[str, float]] = {}
    with (
        ProcessPoolExecutor(jobs, get_context("spawn"), max_tasks_per_child=1) as pool,
        progress_bar("Building the models", len(plan)) as advance,
    ):
        try:
            while waiting or running:
                ready = [step for step in waiting.values() if done.issuperset(step.needs)]
                for step in ready[: jobs - len(running)]:
                    future = pool.submit(run_step, waiting.pop(step.name), plan, root)
                    running[future] = step.name, time.monotonic()
                advance(0, ", ".join(name for name, _ in running.values()))
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    future.result()
                    name, started = running.pop(future)
                    done.add(name)
                    seconds = time.monotonic() - started
                    click.echo(f"{len(done)} of {len(plan)}: {name}, {seconds:.0f} s", err=True)
                    advance()
        except BaseException:
            for child in active_children():  # the pool would wait for the step to end
                child.terminate()
            raise


def run_step(step: Step, plan: Mapping[str, Step], root: Path) -> None:
    """Take the earlier steps' results from `root`, and put this one's there."""
    recipe = step.recipe
    stages: dict[str, Any] = {"detector": plain_rule(), "af": None}
    for name in step.behind:
        kind = stage_kinds()[_kind_of(name)]
        stages[kind.name] = load_stage(plan[name].path(root), kind.makes)
    if isinstance(recipe, Stage):
        named = {key: name for key in recipe.model_keys if (name := getattr(recipe, key))}
        paths = {key: str(plan[name].path(root)) for key, name in named.items()}
        trained = train_stage(msgspec.structs.replace(recipe, **paths), None, FrontEnd(**stages))
        save_stage(trained, step.path(root))
        return
    front_end = FrontEnd(**stages, critical_rates=recipe.front_end != "compact")
    cohort = find_cohort(recipe)
    tested = [record for records in cohort.optional_sets.values() for record in records]
    data = data_digest([*cohort.train, *cohort.test, *tested, *noise_of(recipe).records])
    code = edge_ecg, quantization, firmware_export, boards, training
    files = remembered(lambda: _built(recipe, front_end), recipe, front_end, data, code)
    for name, content in files.items():
        write_atomically(step.path(root) / name, content)


def _built(recipe: Recipe, front_end: FrontEnd) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as scratch:
        results = build(recipe, Path(scratch), front_end=front_end)
        if results.verification:
            results.verification.check()
        return {file.name: file.read_bytes() for file in Path(scratch, BUNDLE).iterdir()}


def _kind_of(name: str) -> str:
    return name.partition("-")[0]


@click.command()
@click.argument("names", nargs=-1, metavar="[STEP]...")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=PACKAGED.parent,
    help="The folder for scorers/ and models/.  [default: the package]",
)
@click.option("--plan", type=click.Path(dir_okay=False, path_type=Path), default=PLAN, hidden=True)
@click.option("--jobs", type=click.IntRange(1), help="Steps at once.  [default: one a core]")
@click.option("--any-data", is_flag=True, help="Go on if the records are not those of data.lock.")
def command(
    names: tuple[str, ...], out: Path, plan: Path, jobs: int | None, any_data: bool
) -> None:
    """Train every packaged stage and shipped bundle, or those named and all that they need."""
    steps = read_plan(plan)
    steps = with_needs(steps, names) if names else steps
    if not any_data:
        lock.check(record for step in steps.values() for record in records_read(step))
    make(steps, out, jobs or cpu_count())
    click.echo(f"Wrote {len(steps)} stages and bundles into {out}.")


if __name__ == "__main__":
    sys.exit(run(sys.argv[1:], command, "python -m training.models"))
