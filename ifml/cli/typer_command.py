"""Run plain functions as a command with options."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path

import typer

from ifml.core.paths import user_path


def run_typer(
    name: str, arguments: list[str], *commands: Callable[..., None], about: str = "", typed: str = ""
) -> None:
    """Several functions become subcommands, under the help text `about`.

    `typed`, the command as the user typed it, reaches a function as the `obj` of its `typer.Context`.
    """
    app = typer.Typer(
        help=about,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for command in commands:
        app.command(no_args_is_help=True)(_with_home_expanded(command))
    app(arguments, prog_name=f"ifml {name}", help_option_names=["-h", "--help"], obj=typed)


def _with_home_expanded(command: Callable[..., None]) -> Callable[..., None]:
    """No shell expands the `~` in `--output=~/beats.csv`, and those of Windows expand none at all."""

    def expanded(value: object) -> object:
        if isinstance(value, list):
            return [expanded(item) for item in value]
        return user_path(value) if isinstance(value, Path) else value

    @wraps(command)
    def run(**options: object) -> None:
        command(**{name: expanded(value) for name, value in options.items()})

    return run
