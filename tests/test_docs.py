"""The manual builds and covers the interface, and its examples and those of the docstrings run.

A page's examples run in order, in a folder that holds only `data/`, unless they write that themselves.
A block is left out if the line before it is `<!-- not run -->`, or if it installs or measures.
Training commands are run with settings that take seconds.
"""

import doctest
import html
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from importlib import import_module

import pytest

from tests.support import FIXTURES, ROOT, TINY_TRAINING

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?<!<!-- not run -->\n)^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
MODULES_WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "ifml").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


def steps(page):
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield code
        else:
            lines = code.replace("\\\n", " ").splitlines()
            yield from (shlex.split(line, comments=True)[1:] for line in lines if line.startswith("ifml "))


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
def test_examples_run(page, cli):
    if page.parent != ROOT / "data":
        shutil.copytree(ROOT / "data", "data")
    namespace = {}
    with warnings.catch_warnings(action="error", category=UserWarning):
        for step in steps(page):
            if isinstance(step, str):
                exec(step, namespace)
            else:
                cli(*step, *(TINY_TRAINING if step[0] == "train" else ()))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("module", MODULES_WITH_EXAMPLES)
def test_docstring_examples_give_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(module), verbose=False)
    assert attempted and not failed


def test_the_reference_covers_the_interface(tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path], cwd=ROOT, check=True)
    api, commands, settings = (
        html.unescape((tmp_path / f"{page}.html").read_text(encoding="utf-8"))
        for page in ("api", "commands", "settings")
    )
    for line in (FIXTURES / "interface.txt").read_text().splitlines():
        if line.startswith("ifml."):
            name = line.split("(")[0]
            is_lightning_hook = name.startswith("ifml.Regression.") and "checkpoint" not in name
            assert is_lightning_hook or f'id="{name}"' in api, line
            continue
        *command, option = line.split()
        page = settings if option.endswith("=") else commands
        section = page.split(f'<h2 id="{"-".join(command)}">')[1].split("<h2")[0]
        if option.startswith(("logger.", "callbacks.")):  # the arguments of Lightning's classes
            option = option.split(".")[0]
        assert re.search(rf"<code>([^<]* )?{re.escape(option.rstrip('='))}[ ,=<]", section), line
