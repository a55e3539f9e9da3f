"""The source stays easy to find one's way in. import-linter checks its layers."""

import ast
import re
import sys
from collections import Counter
from importlib import import_module

from helpers import ROOT, run

from drugscreen.models.registry import METHODS

SOURCE = ROOT / "src"
LIVE = {path: path.read_text() for path in SOURCE.rglob("*.py")}


def package_of(module):
    return module.split(".")[:2]


def test_whatever_another_package_imports_has_a_docstring():
    imported = set()
    for path, text in LIVE.items():
        importer = package_of(".".join(path.relative_to(SOURCE).parts))
        for node in ast.walk(ast.parse(text)):
            is_ours = isinstance(node, ast.ImportFrom) and re.match("drugs|saddle", node.module)
            if is_ours and package_of(node.module) != importer:
                imported.update((node.module, alias.name) for alias in node.names)
    found = [getattr(import_module(module), name, None) for module, name in imported]
    functions = [one for one in found if hasattr(one, "__code__")]
    assert len(functions) > 100
    assert [one.__qualname__ for one in functions if not one.__doc__] == []


def test_a_function_that_no_other_file_uses_is_private():
    users = [*LIVE, *ROOT.glob("workflow/*/*.smk"), *ROOT.glob("workflow/*/*.py")]
    users += [*ROOT.glob("tests/*/*.py"), *ROOT.glob("benchmarks/*.py")]
    files_with = Counter(word for path in users for word in {*re.findall(r"\w+", path.read_text())})
    helpers = [
        node.name
        for text in LIVE.values()
        for node in ast.parse(text).body
        if isinstance(node, ast.FunctionDef) and not node.decorator_list
        if node.name[0] != "_" and files_with[node.name] == 1
    ]
    assert helpers == []


def test_the_papers_fits_import_nothing_that_is_slow():
    """A study starts hundreds of such jobs."""
    papers = [method for method in METHODS.values() if "paper" in method.default_in]
    modules = {"drugscreen.pipeline.job", "drugscreen.models.fitting"}
    modules |= {f"drugscreen.models.{method.fit.partition(':')[0]}" for method in papers}
    script = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    imported = run([sys.executable, "-c", script], ROOT).split()
    assert "drugscreen.models.samplers" in imported
    slow = {"numba", "pandas", "pydantic", "scipy.linalg", "scipy.special", "sklearn"}
    assert slow.intersection(imported) == set()
