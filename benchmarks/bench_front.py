"""What each step up in size buys among the shipped models, on validation patients"""

from collections.abc import Iterator

from benchmarks.figure import Figure
from edge_ecg.bundle import DEFAULT_MODEL
from training.build import DEFAULT_BOARD
from training.progress import Workers
from training.sweep.score import PARTS, difference
from training.sweep.steps import compare_shipped


def run() -> Iterator[Figure]:
    entries = compare_shipped(DEFAULT_BOARD, False, Workers(None)).entries
    scores = {entry.name: entry.score for entry in entries if entry.score}
    for name, score in scores.items():
        for part in (None, *PARTS):
            title = f"{name}: {part or 'score'}"
            yield Figure(title, 100 * score.of(part).value, "%", better="higher")
            low, high = difference(score, scores[DEFAULT_MODEL], part) or (0, 0)
            yield Figure(f"{title} over the default, from", 100 * low, "points")
            yield Figure(f"{title} over the default, to", 100 * high, "points")
