"""MkDocs hook: write the settings of the Hydra commands into the page that asks for them.

A key's meaning is the comment above it in conf/. A preset's is the comment that opens its file.
"""

import json
import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import yaml
from hydra import compose, initialize_config_module
from mkdocs.exceptions import PluginError
from omegaconf import DictConfig, OmegaConf

CONF = Path(__file__).parents[2] / "conf"
MARKER = re.compile(r"<!-- (keys|choices) of (\S+) -->")


def on_page_markdown(markdown: str, **_: object) -> str:
    tables = {"keys": key_table, "choices": choice_table}
    return MARKER.sub(lambda marker: "\n".join(tables[marker[1]](marker[2])), markdown)


def key_table(name: str) -> Iterator[str]:
    """`name` is a command, or a group of the settings of `ifml train`."""
    is_group = (CONF / name).is_dir()
    path, command = (CONF / name / "default.yaml", "train") if is_group else (CONF / f"{name}.yaml", name)
    with initialize_config_module("ifml.conf", version_base="1.3"):
        plain = compose(command)
        fine_tuning = compose(command, ["init=shipped"]) if command == "train" else plain
    lines = path.read_text(encoding="utf-8").splitlines()
    yield "| Key | Meaning |\n|---|---|"
    for key, line in leaves(yaml.compose("\n".join(lines)), f"{name}." if is_group else ""):
        above = list(takewhile(is_comment, reversed(lines[:line])))
        default, tuned = value(plain, key), value(fine_tuning, key)
        if tuned != default and key != "init":
            default += f", or {tuned} with `init`"
        yield f"| `{key}` | {sentence(above[::-1], f'{path}: {key}')}<br>Default: {default}. |"


def choice_table(group: str) -> Iterator[str]:
    yield "| Choice | Meaning |\n|---|---|"
    for path in sorted((CONF / group).glob("*.yaml")):
        opening = takewhile(is_comment, path.read_text(encoding="utf-8").splitlines())
        comment = [line for line in opening if "@package" not in line]
        yield f"| `{group}={path.stem}` | {sentence(comment, str(path))} |"


def leaves(mapping: yaml.MappingNode, prefix: str) -> Iterator[tuple[str, int]]:
    """Each dotted key that has a value, with the index of its line."""
    for key, node in mapping.value:
        if key.value in ("defaults", "hydra"):
            continue
        if isinstance(node, yaml.MappingNode):
            yield from leaves(node, f"{prefix}{key.value}.")
        else:
            yield f"{prefix}{key.value}", key.start_mark.line


def value(config: DictConfig, key: str) -> str:
    found = OmegaConf.select(config, key, default=...)
    if found is ...:
        return "none"
    as_typed = found if isinstance(found, str) else json.dumps(found, default=list, separators=(",", ":"))
    return f"`{as_typed}`"


def is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def sentence(comment: list[str], subject: str) -> str:
    if not comment:
        raise PluginError(f"{subject} needs a comment that says what it means")
    return " ".join(line.lstrip("# ") for line in comment)
