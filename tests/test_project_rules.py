"""Rules that hold for the whole package."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from tests.support import FIXTURES, ROOT

PACKAGE = ROOT / "ifml"
# From the top: each imports only from those after it.
LAYERS = [
    "__main__",
    "cli",
    "review",
    "sklearn",
    "training",
    "evaluation",
    "plots",
    "reports",
    "batch",
    "analysis",
    "inference",
    "solvers",
    "simulation",
    "tubeload",
    "signals",
    "storage",
    "reading",
    "core",
]
HOMES = {
    "torch": {"training", "inference"},
    "lightning": {"training"},
    "hydra": {"cli", "training"},
    "omegaconf": {"cli", "training"},
    "typer": {"cli"},
    "matplotlib": {"reports"},
    "bokeh": {"review"},
}
SOURCES = [path for path in sorted(PACKAGE.rglob("*.py")) if path != PACKAGE / "__init__.py"]


def place(path):
    return path.relative_to(PACKAGE).with_suffix("").parts


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path}: relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_layers_import_downwards_and_never_from_the_package_itself():
    for path in SOURCES:
        layer = place(path)[0]
        for package, *inside in imports(path):
            assert layer in HOMES.get(package, {layer}), f"{path} imports {package}"
            if package == "ifml":
                assert len(inside) > 1, f"{path} imports from ifml/__init__.py"
                assert inside[0] in LAYERS[LAYERS.index(layer) :], f"{path} imports {inside[0]}"


def test_the_files_and_subfolders_of_a_folder_import_one_way():
    graph = TopologicalSorter()
    for path in SOURCES:
        for package, *inside in imports(path):
            if package == "ifml":
                own = place(path)
                depth = next(i for i, (a, b) in enumerate(zip(own, inside, strict=False), 1) if a != b)
                graph.add(own[:depth], tuple(inside[:depth]))
    graph.prepare()  # raises CycleError, which names the circle
    assert graph.is_active()


@pytest.mark.parametrize("model", [None, str(FIXTURES / "run-v1/checkpoints/best.ckpt")])
def test_solving_and_predicting_load_nothing_heavy(model):
    program = (
        "import sys, ifml; wave = ifml.prepare([0, 5, 9, 7, 4, 5, 3, 2, 1, 0]); "
        f"ifml.solve(wave, 0.4); ifml.load({model!r}).predict(wave, 0.4); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"torch", "lightning", "hydra", "matplotlib", "pandas"} & set(loaded)
