"""`results.json`, and the parts of the README and the manual that are written from it.

A page marks such a part with `<!-- results: NAME -->` and `<!-- end -->`. The template
`tables/NAME.md` fills it, and reads each benchmark's figures by name.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import jinja2

from benchmarks.figure import Figure
from edge_ecg.errors import InputError
from edge_ecg.files import write_atomically

FILE = Path(__file__).with_name("results.json")
TEMPLATES = Path(__file__).with_name("tables")
ROOT = Path(__file__).parents[1]
PART = re.compile(r"(?<=<!-- results: )([\w-]+) -->\n.*?(?=<!-- end -->)", re.DOTALL)
_DECIMALS = 4


def read() -> dict[str, dict[str, float]]:
    """By benchmark, then by figure."""
    return dict(json.loads(FILE.read_text("utf-8")))


def store(benchmark: str, figures: Sequence[Figure]) -> None:
    own = {one.name: round(float(one.measured), _DECIMALS) for one in figures}
    stored = dict(sorted((read() | {benchmark: own}).items()))
    write_atomically(FILE, json.dumps(stored, indent=1) + "\n")


def regressions(figures: Sequence[Figure], stored: Mapping[str, float]) -> list[str]:
    """The names of those that are behind, or are no longer measured."""
    found = {one.name: one for one in figures}
    return [name for name, x in stored.items() if name not in found or found[name].is_behind(x)]


def pages() -> Iterator[tuple[Path, str]]:
    """Each page, as the stored figures would have it."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= read()
    templates.filters["n"] = _rounded

    def filled(part: re.Match[str]) -> str:
        try:
            return f"{part[1]} -->\n{templates.get_template(f'{part[1]}.md').render().strip()}\n"
        except jinja2.TemplateError as error:
            raise InputError(
                f"benchmarks/tables/{part[1]}.md cannot be filled: {error}. Correct it, or measure "
                "what it lacks with: make results"
            ) from error

    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
        yield page, PART.sub(filled, page.read_text("utf-8"))


def write_tables() -> None:
    for page, text in [*pages()]:
        if text != page.read_text("utf-8"):
            write_atomically(page, text)


def _rounded(value: float, decimals: int = 0, sign: str = "") -> str:
    """
    >>> _rounded(105_849, -2), _rounded(99.966, 2), _rounded(-0.04, 1, "+")
    ('105,800', '99.97', '+0.0')
    """
    return f"{round(float(value), decimals):{sign}z,.{max(decimals, 0)}f}"
