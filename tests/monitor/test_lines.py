import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ecg.monitor.lines import LineParser
from edge_ecg.recording import GAP


def parse(*parts):
    parser = LineParser()
    return np.concatenate([parser.feed(part).counts for part in parts]).tolist()


@pytest.mark.parametrize(
    ("content", "counts"),
    [
        (b"1\n-2\r\n+3\r 4 \n5.00\n", [1, -2, 3, 4, 5]),
        (b"1\n!\n2\n", [1, GAP, 2]),
        (b"1\n\n# beat 7 N\n2\n", [1, 2]),
        (b"Sensor v1\necg\n1\n", [1]),
        (b"1\n2147483647\n2147483648\n-2147483649\n", [1, 2**31 - 1, GAP, GAP]),
        (b"1\n0.25\n1_0\n1,2\n5\xff2\nnan\n2\n", [1, *[GAP] * 5, 2]),
        (b"1\n" + b"7" * 10_000 + b"\n2\n", [1, GAP, 2]),
        (b"1\n23", [1]),
    ],
    ids=range(8),
)
def test_lines_become_counts(content, counts):
    assert parse(content) == counts


_PIECES = [b"12", b"-", b"\n", b"\r", b"!", b"#", b" ", b"\0", b"\xff", b".0", b" " * 200]


@given(st.lists(st.lists(st.sampled_from(_PIECES)).map(b"".join), min_size=1))
def test_how_the_bytes_are_cut_does_not_matter(parts):
    assert parse(b"1\n", *parts) == parse(b"1\n" + b"".join(parts))


def test_a_line_cut_by_a_break_is_no_count():
    parser = LineParser()
    parser.feed(b"500\n51")
    parser.restart()
    assert parser.feed(b"2\n498\n").counts.tolist() == [498]
