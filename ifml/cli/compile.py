"""`ifml compile`."""

import typer

from ifml.cli.progress import Progress
from ifml.cli.warm_up import PARTS, why_not_kept
from ifml.core.errors import IfmlError
from ifml.core.kernel_cache import kernels_folder, kernels_folder_is_writable


def main(arguments: list[str]) -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(compile_ahead)
    app(arguments, prog_name="ifml compile", help_option_names=["-h", "--help"])


def compile_ahead() -> None:
    """Compile ifml's numerical code for this processor now, so that no later command has to wait for it.

    Any command compiles what it needs on its first run, so this is optional. The result is kept in
    IFML_CACHE_DIR, which is ~/.cache/ifml by default.
    """
    if not kernels_folder_is_writable():
        raise IfmlError(why_not_kept())
    with Progress("Compiling") as progress:
        for name, exercise in reversed(PARTS.items()):
            progress.update(f"Compiling {name}")
            exercise()
    print(f"Compiled code: {kernels_folder()}")
