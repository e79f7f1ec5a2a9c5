"""The core's files call each other in one direction: evidence, beats, state, rhythm, output."""

import graphlib
import re
import subprocess

from firmware_export.generation.core_sources import CORE


def test_no_files_call_each_other_in_a_circle(tmp_path):
    sources = sorted(CORE.glob("*.c"))
    subprocess.run(["cc", "-std=c99", "-c", *sources], cwd=tmp_path, check=True)
    listing = subprocess.check_output(["nm", "-A", *tmp_path.glob("*.o")], text=True)
    symbols = re.findall(r"(\w+)\.o:\S*\s+([TU]) _?(ecg_\w+)", listing)
    homes = {name: file for file, kind, name in symbols if kind == "T"}
    calls = graphlib.TopologicalSorter()
    for file, kind, name in symbols:
        if kind == "U":
            calls.add(file, homes[name])
    order = list(calls.static_order())  # raises if there is a circle
    layers = ["ecg_output", "ecg_rhythm", "ecg_machine", "ecg_beats", "ecg_detector", "ecg"]
    assert [file for file in order if file in layers] == layers


def test_only_the_state_machine_names_the_episodes_of_the_state():
    emits = re.compile(
        r"ecg_(rhythm_)?(episodes?|set|weigh)\([^;]*\b(\w+_)?(UNUSABLE|VF|PAUSE|ASYSTOLE)\b"
    )
    assert [file.name for file in CORE.glob("*.c") if emits.search(file.read_text())] == [
        "ecg_machine.c"
    ]
