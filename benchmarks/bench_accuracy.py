"""The shipped models on patients that they never saw, end to end in int8"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from benchmarks.figure import Figure
from edge_ecg.bundle import DEFAULT_MODEL, Bundle, load_bundle
from edge_ecg.databases import Record, find_records
from edge_ecg.scoring.evaluate import Evaluation, evaluate
from edge_ecg.scoring.headline import headline
from edge_ecg.scoring.running import Case, load_cases, run_case

#: The last release's default stands beside today's models, on today's core.
MODELS: dict[str, str | Path] = {
    **{name: name for name in ("dnn", "large", "tiny", "small", "hybrid-dnn", "cnn")},
    "0.2": Path(__file__).parents[1] / "tests/compatibility/bundle-2",
}
#: A set's name may end in "without" and a record.
SETS = (
    *("ds2", "ds2 without 232", "svdb-test", "svdb-test without 865", "paced-test", "nstdb"),
    *("telehealth-test", "cinc2014-test", "cinc2015-test", "cudb-test vfdb-test", "afdb-test"),
    *("cinc2017-test", "chapman-test ludb-test"),
)
_QRS, _V, _S, _AF = (
    (f"{name}_sensitivity", f"{name}_predictivity") for name in ("qrs", "v", "s", "af")
)
#: The default model's least percentages, by set and by figures of `headline`.
_TARGETS: dict[str, dict[tuple[str, ...], tuple[float, ...]]] = {
    "ds2": {_QRS: (99.97, 99.94), _V: (97.5, 98.6), _S: (75, 75), _AF: (90, 80)},
    "svdb-test": {_QRS: (99.85, 99.85)},
    "svdb-test without 865": {_V: (92, 85), _S: (78, 70)},
    "paced-test": {("paced_as_q", "v_sensitivity"): (90, 95)},
    "nstdb": {_QRS: (96, 90), _V: (80, 75)},
    "telehealth-test": {_QRS: (97, 97)},
    "cinc2014-test": {_QRS: (93, 93)},
    "cinc2015-test": {("challenge_2015",): (70,)},
    "cudb-test vfdb-test": {
        ("vf_episodes_alarmed", "vf_sensitivity", "vf_specificity"): (95, 85, 98)
    },
    "cinc2017-test": {("af_strips_sensitivity", "af_strips_specificity"): (92, 98)},
}
_OTHER_SHARES: dict[str, Literal["higher", "lower"]] = {
    **dict.fromkeys(("challenge_2015", "vf_episodes_alarmed", "paced_as_q"), "higher"),
    **dict.fromkeys(("s_in_af", "beats_as_q"), "lower"),
}
#: A model that does not look for AF is not scored on these.
_AF_SETS = ("cinc2017-test", "chapman-test ludb-test", "afdb-test")
_BIGEMINY, _ATRIAL_ECTOPY = Record("mitdb", "200"), Record("mitdb", "232")  # neither has AF
_AWAKE_S, _EVERY_S = 30, 60


def records_of(sets: str) -> list[Record]:
    names, _, left_out = sets.partition(" without ")
    return [one for name in names.split() for one in find_records(name) if one.name != left_out]


def run() -> Iterator[Figure]:
    bundles = {name: load_bundle(source) for name, source in MODELS.items()}
    for sets in SETS:
        cases = load_cases(records_of(sets))
        for name, bundle in bundles.items():
            if bundle.manifest.front_end.af or sets not in _AF_SETS:
                targets = _TARGETS.get(sets, {}) if name == DEFAULT_MODEL else {}
                for figure in _figures(evaluate(bundle, cases), targets):
                    yield replace(figure, name=f"{name}, {sets}: {figure.name}")
    bigeminy, ectopy = load_cases([_BIGEMINY, _ATRIAL_ECTOPY])
    for name, bundle in bundles.items():
        most_s = 100 if name == DEFAULT_MODEL else None
        false_s = sum(
            e.end_s - e.start_s for e in run_case(bundle, bigeminy).events if e.kind == "af"
        )
        yield Figure(f"{name}, record 200: false AF", false_s, "s", most_s, better="lower")
        called = wakes_with_af(bundle, ectopy)
        unit = f"of {len(called)}"
        yield Figure(f"{name}, record 232: wakes with AF", sum(called), unit, better="lower")


def wakes_with_af(bundle: Bundle, case: Case) -> list[bool]:
    """For a patch that starts afresh for half of each minute, whether it reports AF."""
    counts, rate_hz = case.recording.counts(), case.recording.rate_hz
    awake, every = round(_AWAKE_S * rate_hz), round(_EVERY_S * rate_hz)
    wakes = (
        replace(case.recording, chunks=[counts[at : at + awake]].__iter__)
        for at in range(0, len(counts) - awake, every)
    )
    outputs = (run_case(bundle, case._replace(recording=wake)) for wake in wakes)
    return [any(event.kind == "af" for event in output.events) for output in outputs]


def _figures(
    found: Evaluation, targets: Mapping[tuple[str, ...], Sequence[float]]
) -> Iterator[Figure]:
    least = {k: x for keys, some in targets.items() for k, x in zip(keys, some, strict=True)}
    for key, share in headline(found).items():
        rate = key.endswith(("_sensitivity", "_predictivity", "_specificity"))
        if better := "higher" if rate else _OTHER_SHARES.get(key):
            yield Figure(key, 100 * share, "%", at_least=least.get(key), better=better)
    if found.challenge:
        counts = found.challenge.all
        yield Figure("true alarms", counts.true_kept + counts.true_suppressed, "")
        yield Figure("true alarms missed", counts.true_suppressed, "", better="lower")
    if (vf := found.fibrillation) and vf.episodes:
        delays_s = [one.delay_s for one in vf.episodes if one.delay_s is not None] or [0.0]
        yield Figure("episodes", len(vf.episodes), "")
        yield Figure("episodes alarmed", vf.alarmed.count, "", better="higher")
        yield Figure("episodes whose alarm stood", delays_s.count(0), "")
        yield Figure("median delay", float(np.median(delays_s)), "s", better="lower")
        yield Figure("worst delay", max(delays_s), "s", better="lower")
        covered = (
            one.fibrillation.duration.sensitivity
            for one in found.records
            if one.fibrillation and one.fibrillation.episodes
        )
        yield Figure("vf in the worst record", 100 * min(x or 0 for x in covered), "%")
