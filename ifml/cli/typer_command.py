"""Run plain functions as a command with options."""

from collections.abc import Callable

import typer


def run_typer(name: str, arguments: list[str], *commands: Callable[..., None], about: str = "") -> None:
    """Several functions become subcommands, under the help text `about`."""
    app = typer.Typer(
        help=about,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for command in commands:
        app.command(no_args_is_help=True)(command)
    app(arguments, prog_name=f"ifml {name}", help_option_names=["-h", "--help"])
