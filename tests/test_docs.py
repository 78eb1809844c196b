"""The manual's examples run, in order, in a folder that holds only `data/`.

A block is left out if the line before it is `<!-- not run -->`, or if it installs or measures.
Training commands are run with settings that take seconds.
"""

import re
import shlex
import shutil
import warnings

import pytest

from tests.support import ROOT, TINY_TRAINING

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?<!<!-- not run -->\n)^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def steps(page):
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield code
        else:
            lines = code.replace("\\\n", " ").splitlines()
            yield from (shlex.split(line, comments=True)[1:] for line in lines if line.startswith("ifml "))


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
def test_examples_run(page, cli):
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
