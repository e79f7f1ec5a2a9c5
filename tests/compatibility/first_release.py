"""A user's script against the first release's Python API. It must keep running unchanged."""

import numpy as np

import edge_ecg

RATE_HZ = 250
time_s = np.arange(30 * RATE_HZ) / RATE_HZ
phase_s = time_s % 1 - 0.5  # a beat each second, at the half
waves = [(-0.17, 0.02, 0.12), (0, 0.011, 1.2), (0.03, 0.01, -0.25), (0.27, 0.05, 0.3)]
signal = sum(mv * np.exp(-0.5 * ((phase_s - at) / width) ** 2) for at, width, mv in waves)
signal += np.random.default_rng(0).normal(0, 0.01, len(signal))
np.savetxt("ecg.csv", np.column_stack([time_s, signal]), "%.4f", ",", header="time_s,ecg_mv")

recording = edge_ecg.read("ecg.csv", rate_hz=None, lead="ecg_mv")
assert isinstance(recording, edge_ecg.Recording)
assert (recording.name, recording.lead, recording.rate_hz) == ("ecg", "ecg_mv", RATE_HZ)
assert recording.calibrated and not recording.notes
assert np.allclose(recording.millivolts(), signal, atol=1e-3)
assert np.allclose(recording.counts(seconds=1) / recording.counts_per_mv, signal[:250], atol=1e-3)

model = edge_ecg.load_model("cnn")
limits = edge_ecg.Limits(bradycardia_bpm=70, tachycardia_bpm=150, pause_ms=2500)
analysis = edge_ecg.analyze(recording, model=model, limits=limits, engine="core")
assert isinstance(analysis, edge_ecg.Analysis)
assert (analysis.rate_hz, analysis.duration_s, analysis.segments) == (RATE_HZ, 30, None)
beats = analysis.beats
assert len(beats) == len(beats.confidence) == 30 and set(beats.label) <= set("NSVFQ")
assert np.allclose(beats.sample, np.arange(125, 7500, 250), atol=3)
assert np.allclose(analysis.times_s % 1, 0.5, atol=0.012)
assert np.allclose(beats.rr_ms[1:], 1000, atol=8)
[slow] = [event for event in analysis.events if event.kind == "bradycardia"]
assert slow.end_s - slow.start_s > 15 and isinstance(analysis.notes, tuple)

summary = analysis.summary()
assert summary["beats"] == sum(summary["counts"].values()) == 30
assert summary["usable_fraction"] > 0.9 and round(summary["heart_rate_bpm"]["mean"]) == 60
assert list(analysis.to_dataframe()) == ["sample", "time_s", "label", "confidence"]
assert list(analysis.to_dataframe("events")) == ["start_s", "end_s", "kind"]
assert analysis.plot(start_s=2, seconds=5).get_xlim() == (2, 7)
written = analysis.save("out", name="run", report=False)
assert [path.name for path in written] == ["run.beats.csv", "run.events.csv", "run.eecg"]

counts = np.rint(signal * 400 + 2048).astype(int)
assert len(edge_ecg.analyze("ecg.csv").beats) == len(edge_ecg.analyze(signal, RATE_HZ).beats) == 30
whole = edge_ecg.analyze(counts, rate_hz=RATE_HZ, counts_per_mv=400)
stream = edge_ecg.Stream(RATE_HZ, counts_per_mv=400, model=model, limits=limits)
updates = [stream.push(chunk) for chunk in np.split(counts, 100)] + [stream.finish()]
assert [at for update in updates for at in update.beats.sample] == list(whole.beats.sample)
edges = [edge for update in updates for edge in update.edges if edge.kind == "bradycardia"]
assert [edge.active for edge in edges] == [True, False] and edges[0].sample < edges[1].sample

try:
    edge_ecg.read("missing.csv")
except edge_ecg.InputError as error:
    print(f"refused: {error}")
