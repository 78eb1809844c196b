"""MkDocs hook: write every command's help into the page that asks for it."""

import inspect
import re
from collections.abc import Callable, Iterator
from importlib import import_module

import typer

from ifml.cli.main import COMMANDS
from ifml.cli.study import STUDIES

MARKER = "<!-- every command -->"
FLAG = re.compile(r"--\w[\w-]*")
HYDRA_COMMANDS = ("train", "evaluate", "study")
# Any other command is one function, which has the name of its module.
FUNCTIONS = {
    "tube-load": {"tube-load fit": "fit", "tube-load compare": "compare", "tube-load apply": "apply"},
    "compile": {"compile": "compile_ahead"},
}


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace(MARKER, "\n".join(reference())) if MARKER in markdown else markdown


def reference() -> Iterator[str]:
    yield "| Command | What it does |\n|---|---|"
    for name, job in COMMANDS.items():
        first = next(iter(FUNCTIONS.get(name, [name])))
        yield f"| [`ifml {name}`](#ifml-{first.replace(' ', '-')}) | {job} |"
    for name in COMMANDS:
        if name in HYDRA_COMMANDS:
            yield from hydra_section(name)
        else:
            module = import_module(f"ifml.cli.{name.replace('-', '_')}")
            for title, function in FUNCTIONS.get(name, {name: name}).items():
                yield from typer_section(title, getattr(module, function))


def hydra_section(name: str) -> Iterator[str]:
    usage = "NAME [key=value ...]" if name == "study" else "[key=value ...]"
    yield heading(name, usage)
    yield f"{COMMANDS[name]}. The command takes [these settings](settings.md#ifml-{name}).\n"
    if name == "study":
        yield "| `NAME` | The study |\n|---|---|"
        yield from (f"| `{study}` | {about} |" for study, about in STUDIES.items())


def typer_section(name: str, function: Callable[..., None]) -> Iterator[str]:
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command()(function)
    command = typer.main.get_command(app)
    context = typer.Context(command)
    yield heading(name, " ".join(command.collect_usage_pieces(context)))
    yield f"{inspect.getdoc(function)}\n"
    if command.params:
        yield "| Argument or option | Meaning |\n|---|---|"
    for parameter in command.params:
        spelling, meaning = parameter.get_help_record(context)
        meaning = FLAG.sub(r"`\g<0>`", meaning).replace("<", "&lt;")
        yield f"| `{spelling}` | {meaning} |"


def heading(name: str, usage: str) -> str:
    return f"\n## ifml {name}\n\n```text\nifml {name} {usage}\n```\n"
