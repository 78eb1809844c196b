"""Rules that hold for the whole package."""

import ast
import subprocess
import sys

import pytest

from tests.support import FIXTURES, ROOT

# From the top: each imports only from those after it.
LAYERS = [
    "cli",
    "training",
    "evaluation",
    "plots",
    "reports",
    "analysis",
    "inference",
    "solvers",
    "simulation",
    "tubeload",
    "signals",
    "io",
    "core",
]
HOMES = {
    "torch": {"training"},
    "lightning": {"training"},
    "hydra": {"cli"},
    "omegaconf": {"cli"},
    "typer": {"cli"},
    "matplotlib": {"reports"},
}
SOURCES = [
    path
    for path in sorted((ROOT / "ifml").rglob("*.py"))
    if path.parent.name != "ifml" or path.stem == "plots"
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path}: relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_go_one_way():
    for path in SOURCES:
        layer = path.relative_to(ROOT / "ifml").parts[0].removesuffix(".py")
        for package, *inside in imports(path):
            assert layer in HOMES.get(package, {layer}), f"{path} imports {package}"
            if package == "ifml" and inside != ["__version__"]:
                assert inside[0] in LAYERS[LAYERS.index(layer) :], f"{path} imports {inside[0]}"


@pytest.mark.parametrize("model", [None, str(FIXTURES / "run-v1/checkpoints/best.ckpt")])
def test_solving_and_predicting_load_nothing_heavy(model):
    program = (
        "import sys, ifml; wave = ifml.prepare([0, 5, 9, 7, 4, 5, 3, 2, 1, 0]); "
        f"ifml.solve(wave, 0.4); ifml.load({model!r}).predict(wave, 0.4); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"torch", "lightning", "hydra", "matplotlib", "pandas"} & set(loaded)
