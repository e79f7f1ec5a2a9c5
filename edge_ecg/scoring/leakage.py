"""Tells when a model has seen the records, or the people, that it is scored on."""

from edge_ecg.bundle import Bundle
from edge_ecg.bundle.front_end import FrontEnd
from edge_ecg.databases import CATALOGUE, DATABASE_OF, Record
from edge_ecg.databases.records import listed


def usual_name(record: Record) -> str:
    """A copy of a public record, in a folder of any name, is known by its own name."""
    if record.database in CATALOGUE:
        return str(record)
    return f"{DATABASE_OF.get(record.name, record.database)}/{record.name}"


def leakage_warnings(model: Bundle | FrontEnd, records: list[Record]) -> list[str]:
    training = model.manifest.training if isinstance(model, Bundle) else {}
    seen = {key: set(map(str, training.get(key) or ())) for key in ("records", "patients")}
    front_end = model.manifest.front_end if isinstance(model, Bundle) else model
    for stage in filter(None, (stage.training for stage in front_end.stages.values())):
        seen["records"].update(stage.records)
        seen["patients"].update(stage.patients)
    seen["patients"] |= {Record(*name.rpartition("/")[::2]).patient for name in seen["records"]}
    trained = [one for one in records if str(one) in seen["records"]]
    copies = [one for one in records if usual_name(one) in seen["records"] and one not in trained]
    related = [one for one in records if one.patient in seen["patients"] and one not in trained]
    warnings = {
        "The model trained on {}, so its figures there are not those of unseen patients.": trained,
        "By their names, these may be copies of records that the model trained on: {}.": copies,
        "The model trained on another record of the person in {}.": related,
    }
    return [text.format(listed(which)) for text, which in warnings.items() if which]
