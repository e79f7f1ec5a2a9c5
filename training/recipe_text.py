"""A recipe's table as a TOML file."""

import json
from typing import Any


def as_toml(table: dict[str, Any]) -> str:
    """Plain data, with a section for each table at the top. A key that holds None is left out."""
    sections = {key: value for key, value in table.items() if isinstance(value, dict) and value}
    lines = _pairs({key: value for key, value in table.items() if key not in sections})
    for key, section in sections.items():
        lines += ["", f"[{key}]", *_pairs(section)]
    return "\n".join(lines) + "\n"


def _pairs(table: dict[str, Any]) -> list[str]:
    return [
        f"{key if key.isascii() and key.isidentifier() else _inline(key)} = {_inline(value)}"
        for key, value in table.items()
        if value is not None
    ]


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(_pairs(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
