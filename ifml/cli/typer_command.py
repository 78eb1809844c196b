"""Run a plain function as a command with options."""

from collections.abc import Callable

import typer


def run_typer(command: Callable[..., None], name: str, arguments: list[str]) -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command(no_args_is_help=True, context_settings={"help_option_names": ["-h", "--help"]})(command)
    app(arguments, prog_name=f"ifml {name}")
