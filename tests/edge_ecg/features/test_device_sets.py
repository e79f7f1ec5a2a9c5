import os
import subprocess

import numpy as np
import pytest

from edge_ecg import synthetic
from edge_ecg.binding import dtype_of, lib
from edge_ecg.bundle.front_end import standard_front_end
from edge_ecg.core.config import Adc
from edge_ecg.core.stream import CoreStream
from edge_ecg.errors import InputError
from edge_ecg.features import FLOAT_CONTEXT, compute, costs, feature_set, feature_sets
from edge_ecg.features.methods.summaries import ellipse_radii
from edge_ecg.readers import read_recording
from edge_ecg.recording import FINE_COUNTS_PER_MV, to_counts
from firmware_export.feature_costs import measure_sets
from firmware_export.generation.core_sources import CORE
from tests.firmware_export.library.support import run_avr

#: How far the C may be from its float twin, in its own units.
TOLERANCES = {"window": 1, "temporal": 10, "qrs_width": 2.1, "ellipse": 25, "moments": 20, "dwt": 8}
SOURCES = [CORE / "ecg_math.c", CORE / "ecg_sums.c", *CORE.glob("ecg_feature_*.c")]
DEVICE_SETS = [found.name for found in feature_sets("device")]


def contexts_of(counts, rate_hz, counts_per_mv):
    stream = CoreStream(standard_front_end(), Adc(rate_hz, counts_per_mv), trace=["context"])
    stream.run([counts])
    return stream.take_trace("context")


def as_float(contexts):
    floats = np.zeros(len(contexts), FLOAT_CONTEXT)
    for name in FLOAT_CONTEXT.names:
        floats[name] = contexts[name]
    return floats


@pytest.fixture(scope="module")
def generated():
    return contexts_of(to_counts(synthetic.generate(40).millivolts), 360, FINE_COUNTS_PER_MV)


@pytest.fixture(scope="module")
def recorded(data):
    leads = [read_recording(data("mitdb") / name) for name in ("108", "203", "207", "208")]
    return np.concatenate([contexts_of(x.counts(200), x.rate_hz, x.counts_per_mv) for x in leads])


@pytest.fixture(scope="module")
def extreme(generated):
    """Rails, steps, spikes, square waves and noise, against every size of dominant beat."""
    rng, ticks = np.random.default_rng(0), np.arange(96)
    shapes = [
        *(np.full(96, level) for level in (-1, 0, 1)),
        *(np.where(ticks // period % 2, 1, -1) for period in (1, 2, 3, 4, 8, 16, 40)),
        *(np.where(ticks == at, 1, rest) for at in (0, 40, 95) for rest in (-1, 0)),
        *rng.choice([-1, 1], (12, 96)),
        *rng.uniform(-1, 1, (12, 96)),
    ]
    windows = np.array([size * shape for size in (3, 300, 32767, -32767) for shape in shapes])
    amplitudes = [1, 2, 37, 4095, 32767]
    contexts = generated[rng.integers(len(generated), size=len(windows) * len(amplitudes))]
    contexts["window"] = np.repeat(windows, len(amplitudes), axis=0)
    contexts["dominant"] = rng.permutation(contexts["window"])
    contexts["amplitude"] = amplitudes * len(windows)
    contexts["polarity"] = rng.choice([-1, 1], len(contexts))
    contexts["rr"] = rng.choice([1, 200, 4096], contexts["rr"].shape)
    contexts["rr_next"] = rng.choice([1, 2048], len(contexts))
    return contexts


def error(name, contexts):
    found = feature_set(name)
    return np.abs(found.fixed_point(contexts) - found.reference(as_float(contexts))).max()


@pytest.mark.parametrize("name", TOLERANCES)
@pytest.mark.parametrize("source", ["generated", "recorded"])
def test_c_matches_float(name, source, request):
    assert error(name, request.getfixturevalue(source)) <= TOLERANCES[name]


def test_scaling_matches_float_at_the_extremes(extreme):
    assert error("window", extreme) <= 1.5


@pytest.mark.parametrize("name", TOLERANCES)
def test_c_matches_float_at_the_extremes(name, extreme):
    # At this amplitude scaling is exact. Its rounding would swamp the nearly flat windows.
    exact = extreme.copy()
    exact["amplitude"] = 512
    assert error(name, exact) <= 1.5 * TOLERANCES[name]


@pytest.mark.parametrize("name", sorted(set(DEVICE_SETS) - set(TOLERANCES)))
def test_other_sets_match_float_within_a_tenth_of_an_octave(name, recorded):
    assert error(name, recorded) <= 26


@pytest.mark.parametrize("name", TOLERANCES)
def test_gain_and_polarity_do_not_matter(name, generated):
    other = generated.copy()
    for field, factor in (("window", -4), ("dominant", -4), ("amplitude", 4), ("polarity", -1)):
        other[field] *= factor
    found = feature_set(name)
    assert np.array_equal(found.reference(as_float(other)), found.reference(as_float(generated)))
    change = np.abs(found.fixed_point(other) - found.fixed_point(generated))
    assert change.max() <= 4 and np.mean(change > 0) < 0.05


def test_nothing_overflows_or_writes_too_much(extreme, tool, tmp_path):
    sets = feature_sets("device")
    declared = "".join(f"void ecg_feature_{x.name}(const ecg_context *, int16_t *);" for x in sets)
    calls = "".join(
        f"{{ int16_t v[{len(x.names)}]; ecg_feature_{x.name}(&beat, v);"
        "fwrite(v, sizeof v, 1, stdout); }"
        for x in sets
    )
    (tmp_path / "main.c").write_text(
        f'#include <stdio.h>\n#include "ecg_context.h"\n{declared}\n'
        f"int main(void) {{ ecg_context beat; while (fread(&beat, sizeof beat, 1, stdin)) {{"
        f"{calls} }} return 0; }}"
    )
    sources = [tmp_path / "main.c", *SOURCES]
    flags = ["-fsanitize=undefined,address", "-fno-sanitize-recover=all", f"-I{CORE}"]
    subprocess.run([tool("gcc"), *flags, *sources, "-o", tmp_path / "run"], check=True)
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
    ran = subprocess.run(
        tmp_path / "run", input=extreme.tobytes(), capture_output=True, env=environment
    )
    assert ran.returncode == 0, ran.stderr.decode()
    assert ran.stdout == np.hstack([x.fixed_point(extreme) for x in sets]).tobytes()


def drawn(windows, amplitude=1000):
    contexts = np.ones(len(windows), dtype_of("ecg_context"))
    contexts["window"] = contexts["dominant"] = np.rint(windows)
    contexts["amplitude"] = amplitude
    return contexts


def test_the_width_of_a_triangle_is_its_base():
    reaches = np.array([3, 5, 8, 12])
    triangles = 1200 * np.maximum(1 - np.abs(np.arange(96) - 40) / reaches[:, None], 0)
    widths = compute(["qrs_width.width"], drawn(triangles)).ravel()
    assert widths == pytest.approx(2 * reaches * 8 * 30 / 32, abs=1)


def test_a_sine_has_its_textbook_values():
    sine = 1000 * np.sin(2 * np.pi * 12 * (np.arange(96) + 0.5) / 128)  # 12 Hz: nine cycles
    names = [name for x in TOLERANCES for name in feature_set(x).features]
    value = dict(zip(names, compute(names, drawn([sine]))[0].tolist(), strict=True))
    assert value["temporal.zero_crossings"] == 17 * 32
    assert 2 ** (value["temporal.energy"] / 256) == pytest.approx(96 / 2, rel=0.01)
    assert 2 ** (value["moments.deviation"] / 256) == pytest.approx(0.5**0.5, rel=0.01)
    assert 2 ** (value["moments.kurtosis"] / 256) - 0.25 == pytest.approx(1.5, rel=0.01)
    assert abs(value["moments.skewness"]) <= 1
    bands = {band: value[f"dwt.{band}_deviation"] for band in ("d1", "d2", "d3", "d4", "a4")}
    assert max(bands, key=bands.get) == "d3"
    assert np.linalg.norm(list(bands.values())) == pytest.approx(2048 * 0.5**0.5, rel=0.02)
    radii = [2 ** (value[f"ellipse.sd{k}"] / 256) for k in (1, 2)]
    assert radii == pytest.approx(ellipse_radii(sine / 1000), rel=0.01)


def test_device_sets_are_those_with_c():
    in_c = {file.stem.removeprefix("ecg_feature_") for file in CORE.glob("ecg_feature_*.c")}
    assert in_c == set(DEVICE_SETS)
    assert max(len(found.names) for found in feature_sets("device")) <= lib.ECG_FEATURE_VALUES


def test_stored_costs_are_the_measured_ones():
    assert costs.set_costs() == pytest.approx(measure_sets(), rel=0.1), costs.MEASURE_COMMAND


def test_a_set_is_paid_for_once():
    each = costs.set_costs()
    features = ["dwt.d1_min", "dwt.a4_max", "ellipse.area"]
    assert costs.instructions(features) == each["dwt"] + each["ellipse"]


def test_host_features_are_refused_by_name(generated):
    features = ["ellipse.area", *feature_set("emd").features, *feature_set("vmd").features]
    for refuses in (costs.instructions, lambda names: compute(names, generated)):
        with pytest.raises(InputError, match=r"emd\.imf1_mean.*vmd\.mode1_mean") as raised:
            refuses(features)
        assert "ellipse" not in str(raised.value)


AVR_MAIN = """
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include "ecg_context.h"
typedef void feature_set(const ecg_context *, int16_t *);
feature_set SETS;
static feature_set *const sets[] = {SETS};
static const int counts[] = {COUNTS};
static const int16_t cases[] PROGMEM = {CASES}; /* each a context, then what it should give */

int main(void) {
    static ecg_context beat;
    static int16_t values[256];
    char verdict = 'Y';
    for (const int16_t *at = cases; at < cases + sizeof cases / 2;) {
        memcpy_P(&beat, at, sizeof beat);
        at += sizeof beat / 2;
        for (unsigned k = 0; k < sizeof counts / 2; at += counts[k++]) {
            sets[k](&beat, values);
            verdict = memcmp_P(values, at, 2 * counts[k]) ? 'N' : verdict;
        }
    }
    UCSR0B = 1 << TXEN0;
    for (const char *c = (char[]){'s', 'a', 'm', 'e', verdict, 10, 0}; *c; c++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *c;
    }
    sleep_mode();
}
"""


def test_values_are_the_same_where_int_has_16_bits(extreme, generated, tool, tmp_path):
    sets, contexts = feature_sets("device"), np.concatenate([extreme[::107], generated[9:10]])
    words = np.frombuffer(contexts.tobytes(), np.int16).reshape(len(contexts), -1)
    cases = np.hstack([words, *(x.fixed_point(contexts) for x in sets)]).ravel()
    macros = {
        "SETS": [f"ecg_feature_{x.name}" for x in sets],
        "COUNTS": [len(x.names) for x in sets],
        "CASES": cases,
    }
    text = "".join(f"#define {name} {','.join(map(str, x))}\n" for name, x in macros.items())
    (tmp_path / "main.c").write_text(text + AVR_MAIN)
    sources = [tmp_path / "main.c", *SOURCES]
    flags = ["-mmcu=atmega1284p", "-O1", f"-I{CORE}", "-o", tmp_path / "a.elf"]
    subprocess.run([tool("avr-gcc"), *flags, *sources], check=True)
    assert "sameY" in run_avr(tool("simavr"), "atmega1284p", tmp_path / "a.elf")
