"""The main figures of an evaluation by name, for tuning loops, benchmarks and comparisons."""

from edge_ecg.scoring.evaluate import Evaluation


def headline(evaluation: Evaluation) -> dict[str, float]:
    """Those that the records define. Shares are 0 to 1."""
    found: dict[str, float | None] = {}
    pairs = {name: evaluation.classes.get(name) for name in ("QRS", "V", "S")}
    pairs["af"] = evaluation.af.duration if evaluation.af else None
    runs = {f"{name}_runs": matches for name, matches in evaluation.runs.items()}
    for name, pair in [*pairs.items(), *runs.items()]:
        if pair and pair.sensitivity is not None:
            found[f"{name.lower()}_sensitivity"] = pair.sensitivity
            found[f"{name.lower()}_predictivity"] = pair.predictivity
    if strips := evaluation.af_strips:
        found["af_strips_sensitivity"] = strips.sensitivity
        found["af_strips_specificity"] = strips.specificity
    if vf := evaluation.fibrillation:
        found["vf_episodes_alarmed"] = vf.alarmed.share
        found["vf_median_delay_s"] = vf.median_delay_s
        found["vf_sensitivity"] = vf.duration.sensitivity
        found["vf_specificity"] = vf.duration.specificity
        found["vf_false_s"] = vf.duration.false_positives
    if alarms := evaluation.alarms:
        found["high_alarms"] = alarms.all.raised
        if alarms.all.false_per_day is not None:
            found["false_high_alarms"] = alarms.all.false
            found["false_high_alarms_per_day"] = alarms.all.false_per_day
        if "qrs_sensitivity" in found:
            found["pauses_over_beats"] = alarms.pauses_over_beats
    if labels := evaluation.label_scores:
        found["s_in_af"] = labels.s_in_af.share
        found["paced_as_q"] = labels.paced_as_q.share
        found["beats_as_q"] = labels.as_q.share
        for name in labels.called_per_hour:
            found[f"{name.lower()}_per_hour"] = labels.called_per_hour[name].share
            found[f"false_{name.lower()}_per_hour"] = labels.false_per_hour[name].share
    found["challenge_2015"] = evaluation.challenge.all.score if evaluation.challenge else None
    found["awake"] = evaluation.awake.share if evaluation.awake else None
    return {name: value for name, value in found.items() if value is not None}
