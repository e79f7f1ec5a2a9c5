"""`edge-ecg boards`: what can be built and run on this machine, and what to install."""

import json
from typing import Any

import click


@click.command("boards")
@click.argument("names", metavar="[NAME_OR_DIR]...", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each board.")
def command(names: tuple[str, ...], as_json: bool) -> None:
    """Show each board's compilers and emulators, and how to get those that are missing."""
    from firmware_export.board import shipped_boards

    rows = [_describe(name) for name in names or shipped_boards()]
    if as_json:
        click.echo("\n".join(map(json.dumps, rows)))
        return
    table = [["Board", "Kernels", "Flash", "RAM", "Builds with", "Runs on", "Missing", "Processor"]]
    for row in rows:
        sizes = (f"{row[memory] / 1024:,.0f} KiB" for memory in ("flash_bytes", "ram_bytes"))
        tools = (", ".join(row[kind]) or "-" for kind in ("compilers", "emulators", "missing"))
        table.append([row["name"], row["kernels"], *sizes, *tools, row["description"]])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        click.echo("  ".join(map(str.ljust, cells, widths)).rstrip())
    commands = sorted({fix for row in rows for fix in row["missing"].values()})
    click.echo(
        "\nExporting C needs none of these tools; `verify` needs a compiler and an emulator."
    )
    if commands:
        click.echo("To get what is missing:\n  " + "\n  ".join(commands))


def _describe(name: str) -> dict[str, Any]:
    from firmware_export.board import load_board
    from firmware_export.emulation.target import COMPILERS, EMULATORS, how_to_install

    board = load_board(name)
    described = [tool for tool in (*COMPILERS, *EMULATORS) if getattr(board, tool)]
    missing = {tool: fix for tool in described if (fix := how_to_install(board, tool))}
    here = [tool for tool in described if tool not in missing]
    fields = ("name", "description", "kernels", "flash_bytes", "ram_bytes")
    return {field: getattr(board, field) for field in fields} | {
        "compilers": [tool for tool in here if tool in COMPILERS],
        "emulators": [tool for tool in here if tool in EMULATORS],
        "missing": missing,
    }
