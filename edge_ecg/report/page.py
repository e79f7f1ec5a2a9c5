"""Fills Jinja2 templates. Every value is escaped unless it is `Markup`."""

from functools import cache
from importlib.metadata import version
from typing import Any

import jinja2


@cache
def _environment(package: str) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, __package__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render_page(package: str, template: str, *, title: str, **values: Any) -> str:
    """One self-contained page, from a file in the `templates` folder of `package`.

    The template extends "page.html" and fills its blocks: `content`, and if it likes `subtitle`,
    `style` and `script`. page.css has the classes to use.
    """
    found = _environment(package).get_template(template)
    page = found.render(title=title, version=version("edge-ecg"), **values)
    return page.encode(errors="replace").decode()  # a file's name need not be valid Unicode
