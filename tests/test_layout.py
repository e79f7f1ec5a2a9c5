"""The rules of docs/architecture.md, and that the docs' links lead somewhere."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "boards": set(),
    "edge_ecg": set(),
    "quantization": {"edge_ecg"},
    "firmware_export": {"edge_ecg", "boards"},
    "training": {"edge_ecg", "boards", "quantization", "firmware_export"},
}


def imported(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    barred = {*MAY_IMPORT, "benchmarks", "tests"} - MAY_IMPORT[package] - {package}
    files = list((ROOT / package).rglob("*.py"))
    assert files
    assert [(file.name, name) for file in files for name in imported(file) if name in barred] == []


def run_time_nodes(node):
    """All but what only a type checker reads."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.If) and ast.unparse(child.test).endswith("TYPE_CHECKING"):
            child = ast.Module(child.orelse, [])
        yield child
        yield from run_time_nodes(child)


def import_graph(root, packages):
    """For each module, those of the packages that it imports, at the top or in a function."""
    files = {
        ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): file
        for package in packages
        for file in (root / package).rglob("*.py")
    }
    graph = {module: set() for module in files}
    for module, file in files.items():
        for node in run_time_nodes(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names} & files.keys()
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module] |= {one if one in files else node.module for one in inner} & {*files}
    return graph


def test_no_module_is_in_an_import_circle():
    graphlib.TopologicalSorter(import_graph(ROOT, [*MAY_IMPORT, "benchmarks"])).prepare()


def between_siblings(graph):
    """The graph among each package's children, where a subpackage stands for all its modules."""
    siblings = {}
    for module, targets in graph.items():
        for target in targets:
            ours, theirs = module.split("."), target.split(".")
            apart = [k + 1 for k, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b]
            for depth in apart[:1]:
                siblings.setdefault(".".join(ours[:depth]), set()).add(".".join(theirs[:depth]))
    return siblings


def test_no_subpackage_is_in_an_import_circle():
    graph = between_siblings(import_graph(ROOT, [*MAY_IMPORT, "benchmarks"]))
    graphlib.TopologicalSorter(graph).prepare()


def test_a_circle_between_subpackages_is_found_where_their_modules_have_none():
    graph = {"p.a.x": {"p.b.x"}, "p.b.y": {"p.a.y", "p.b.x", "p"}}
    assert between_siblings(graph) == {"p.a": {"p.b"}, "p.b": {"p.a"}, "p.b.y": {"p.b.x"}}


def test_a_circle_through_a_function_is_found(tmp_path):
    (tmp_path / "p").mkdir()
    (tmp_path / "p/a.py").write_text("from p import b")
    (tmp_path / "p/b.py").write_text("def f():\n    from p.a import x")
    assert import_graph(tmp_path, ["p"]) == {"p.a": {"p.b"}, "p.b": {"p.a"}}


def test_training_has_at_most_ten_loose_modules():
    assert len([*(ROOT / "training").glob("[!_]*.py")]) <= 10


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
