"""The public databases: whom to credit, where each lies, what it holds and how it is scored."""

from dataclasses import dataclass
from typing import Literal

from edge_ecg.events import HIGH_ALARMS

#: EC57 leaves this much of a record to the detector for learning.
LEARNING_S = 300.0
#: What is false in a healthy person who moves. A runner's rate can pass any limit.
_FALSE_IN_MOTION = tuple(kind for kind in HIGH_ALARMS if kind != "extreme_tachycardia")
_ODC_BY, _CC_BY = "ODC-By 1.0", "CC BY 4.0"

#: What the authors annotated.
Labels = Literal[
    "beat classes",  # with rhythms and fibrillation, in a WFDB annotation file
    "beats",  # the same, but the beats' classes mean nothing
    "rhythms",  # the same, without beats
    "beats and artefact",  # in the columns of a text file, beside the signal
    "alarm",  # the kind of one alarm at 5:00, and whether it was true
    "strip class",  # one rhythm for the whole record, in a list or in its header
    "diagnoses",  # which `evaluate` does not score
    "none",  # unless there is an annotation file after all
]


@dataclass(frozen=True)
class Database:
    title: str
    credit: str
    licence: str
    #: Its folder on PhysioNet, which has a SHA256SUMS.txt, or its `doi:` on Harvard Dataverse, or
    #: the address of a page from which it must be fetched by hand.
    project: str
    files: str = r"RECORDS|\w+\.(hea|dat|atr)"  #: the paths to fetch. They go into one folder.
    labels: Labels = "beat classes"
    start_s: float = LEARNING_S  #: where scoring starts
    names: str | None = None  #: a pattern that tells its records in a folder of another name
    same_person: tuple[str, ...] = ()  #: each entry lists the records of one
    session: str | None = None  #: a pattern for the part of a name that differs within one person
    healthy: bool = False  #: its people had no arrhythmia, so every rhythm in it is sinus rhythm
    undecided: tuple[str, ...] = ()  #: rhythms that count neither as fibrillation nor against it
    #: Alarms that are false unless the reference bears them out. Beats and classes add to these.
    refutes: tuple[str, ...] = ("vf",)

    @property
    def downloadable(self) -> bool:
        return not self.project.startswith("https:")

    @property
    def on_dataverse(self) -> bool:
        return self.project.startswith("doi:")


#: How a user's own annotated records are taken.
OWN_RECORDS = Database("Own records", "", "", "")

CATALOGUE = {
    "mitdb": Database(
        "MIT-BIH Arrhythmia",
        "Moody and Mark 2001",
        _ODC_BY,
        "mitdb/1.0.0",
        same_person=("201 202",),
    ),
    "svdb": Database("MIT-BIH Supraventricular", "Greenwald 1990", _ODC_BY, "svdb/1.0.0"),
    "nstdb": Database(
        "MIT-BIH Noise Stress Test", "Moody, Muldrow and Mark 1984", _ODC_BY, "nstdb/1.0.0"
    ),
    "afdb": Database(
        "MIT-BIH Atrial Fibrillation",
        "Moody and Mark 1983",
        _ODC_BY,
        "afdb/1.0.0",
        labels="rhythms",
    ),
    "afdb-annotations": Database(
        "MIT-BIH Atrial Fibrillation, labels only",
        "Moody and Mark 1983",
        _ODC_BY,
        "afdb/1.0.0",
        r"\w+\.(hea|atr|qrs)",
        labels="rhythms",
    ),
    "chfdb": Database(
        "BIDMC Congestive Heart Failure",
        "Baim et al. 1986",
        _ODC_BY,
        "chfdb/1.0.0",
        labels="none",
        start_s=0,
        names=r"chf\d\d",
    ),
    "nsrdb": Database(
        "MIT-BIH Normal Sinus Rhythm",
        "Goldberger et al. 2000; excerpts by Laguna et al. 1997",
        _ODC_BY,
        "nsrdb/1.0.0",
        labels="none",
        start_s=0,
        healthy=True,
        refutes=HIGH_ALARMS,
    ),
    "qtdb": Database(
        "QT Database",
        "Laguna et al. 1997",
        _ODC_BY,
        "qtdb/1.0.0",
        names=r"sele?\d+",
        same_person=("sele0121 sele0122", "sele0124 sele0126", "sele0129 sele0133"),
    ),
    "cudb": Database(
        "Creighton University Ventricular Tachyarrhythmia",
        "Nolle et al. 1986",
        _ODC_BY,
        "cudb/1.0.0",
        labels="beats",
        start_s=0,
        names=r"cu\d\d",
    ),
    "vfdb": Database(
        "MIT-BIH Malignant Ventricular Ectopy",
        "Greenwald 1986",
        _ODC_BY,
        "vfdb/1.0.0",
        labels="rhythms",
        start_s=0,
        names=r"4[1-3]\d|6[01]\d",
        undecided=("VT", "ASYS", "NOISE"),
        refutes=("vf", "vt", "v_run", "asystole", "pause"),
    ),
    "cinc2014": Database(
        "PhysioNet/CinC Challenge 2014, second training set",
        "Moody, Moody and Silva 2014",
        _ODC_BY,
        "challenge-2014/1.0.0",
        r"set-p2/(RECORDS|\w+\.(hea|dat|atr))",
        labels="beats",
        start_s=10,
        names=r"[1-3]\d{3}|4[12]\d{3}",
    ),
    "cinc2015": Database(
        "PhysioNet/CinC Challenge 2015",
        "Clifford et al. 2015",
        _ODC_BY,
        "challenge-2015/1.0.0",
        r"training/(RECORDS|ALARMS|\w+\.(hea|mat))",
        labels="alarm",
        start_s=0,
        names=r"[abftv]\d{3}[ls]",
        refutes=(),
    ),
    "cinc2017": Database(
        "PhysioNet/CinC Challenge 2017",
        "Clifford et al. 2017",
        _ODC_BY,
        "challenge-2017/1.0.0",
        r"REFERENCE-v3\.csv|training/\w+/A\d+\.(hea|mat)",
        labels="strip class",
        start_s=0,
        names=r"A\d{5}",
    ),
    "telehealth": Database(
        "TELE, hand-held dry electrodes",
        "Khamis et al. 2016",
        "CC0 1.0",
        "doi:10.7910/DVN/QTG0EP",
        r"\d+/[\d_]+\.dat",
        labels="beats and artefact",
        start_s=0,
    ),
    "chapman": Database(
        "Chapman-Shaoxing",
        "Zheng et al. 2020",
        _CC_BY,
        "ecg-arrhythmia/1.0.0",
        r"WFDBRecords/\d+/\d+/JS(0\d|10)\d{3}\.(hea|mat)",
        labels="strip class",
        start_s=0,
        names=r"JS\d{5}",
    ),
    "ludb": Database(
        "Lobachevsky University",
        "Kalyakulina et al. 2020",
        _ODC_BY,
        "ludb/1.0.1",
        r"data/\d+\.(hea|dat|ii)",
        labels="strip class",
        start_s=0,
    ),
    "wrist": Database(
        "Wrist PPG During Exercise",
        "Jarchi and Casson 2017",
        _ODC_BY,
        "wrist/1.0.0",
        labels="beats",
        start_s=0,
        session="_.*",
        healthy=True,
        refutes=_FALSE_IN_MOTION,
    ),
    # No model trains on these two: their terms do not suit that.
    "fieldwiz": Database(
        "FieldWiz, one runner",
        "the thesis repository TiagoTostas/ASI_MasterThesis2020",
        "for evaluation only",
        "https://github.com/TiagoTostas/ASI_MasterThesis2020",
        labels="none",
        start_s=0,
        session=r"\d+_.*",
        healthy=True,
        refutes=_FALSE_IN_MOTION,
    ),
    "ctu-motion": Database(
        "Czech Technical University, an AD8232 in motion",
        "the thesis repository kalouskova/DP",
        "GPL-3.0",
        "https://github.com/kalouskova/DP",
        labels="none",
        start_s=0,
        session="_.*",
        healthy=True,
        refutes=_FALSE_IN_MOTION,
    ),
    "ptbxl": Database(
        "PTB-XL, with Challenge 2020 codes",
        "Wagner et al. 2020",
        _CC_BY,
        "challenge-2020/1.0.2",
        r"training/ptb-xl/\w+/\w+\.(hea|mat)",
        labels="diagnoses",
    ),
    "cpsc2018": Database(
        "China Physiological Signal Challenge 2018",
        "Liu et al. 2018",
        _CC_BY,
        "challenge-2020/1.0.2",
        r"training/cpsc_2018/\w+/\w+\.(hea|mat)",
        labels="diagnoses",
    ),
}
