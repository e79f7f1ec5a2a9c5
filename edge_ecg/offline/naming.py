"""Which features a pipeline can give, and their full names."""

from collections.abc import Iterable

from edge_ecg.bundle.host import HostPipeline
from edge_ecg.errors import InputError
from edge_ecg.features import feature_set, locate


def feature_names(pipeline: HostPipeline, wanted: Iterable[str]) -> list[str]:
    """Expand each "set" or "set.name" to "set.name", or to "set.name@LEAD" for every lead.

    >>> feature_names(HostPipeline(leads=("I", "II")), ["entropy.shannon", "hrv.rmssd"])
    ['entropy.shannon@I', 'entropy.shannon@II', 'hrv.rmssd']
    """
    names = []
    for entry in wanted:
        found = feature_set(entry.partition("@")[0].partition(".")[0])
        stem, at, lead = entry.partition("@")
        stems = [stem] if "." in stem else found.features
        if found.sampled and "." not in stem:
            if pipeline.width > len(stems):
                raise InputError(
                    f"The set {found.name} holds at most {len(stems):,} samples, and the window "
                    f"has {pipeline.width:,}. Shorten the window, or lower rate_hz."
                )
            stems = stems[: pipeline.width]
        every = [f"@{lead}" for lead in pipeline.leads] if found.per_lead else []
        names += [stem + end for end in ([at + lead] if at else every or [""]) for stem in stems]
    for name in names:
        lead_of(pipeline, name)
    return list(dict.fromkeys(names))


def main_lead(pipeline: HostPipeline) -> int:
    """The place of the lead in which beats are found: II, or else the first."""
    names = [lead.upper() for lead in pipeline.leads]
    return names.index("II") if "II" in names else 0


def lead_of(pipeline: HostPipeline, feature: str) -> int:
    """The place of the lead that a feature measures. Refuses what the pipeline cannot give."""
    found, index = locate(feature)
    if found.sampled and index >= pipeline.width:
        raise InputError(
            f"The feature {feature} lies outside the window of {pipeline.width} samples. "
            "Widen the window, or leave the feature out."
        )
    _, at, lead = feature.partition("@")
    if not at:
        return main_lead(pipeline)
    if not found.per_lead:
        raise InputError(f"The set {found.name} is not taken by lead. Leave out '@{lead}'.")
    if lead not in pipeline.leads:
        raise InputError(f"The feature {feature} needs the lead '{lead}'. Add it to `leads`.")
    return pipeline.leads.index(lead)
