"""The `ifml` command: pick a subcommand, and turn bad input into one line."""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from importlib import import_module

from ifml.core.compile_notice import before_compiling
from ifml.core.errors import IfmlError
from ifml.core.version import __version__

# Each is a module here with `main(arguments)`, imported only when it is asked for.
COMMANDS = {
    "analyze": "Find the intrinsic frequencies of recordings, beat by beat and as a whole",
    "review": "Check and correct the feet and notches of recordings, in your browser",
    "info": "Show the channels of a recording, and which one ifml would take",
    "cohort": "Cut the beats of recordings into a cohort, the file that networks learn from",
    "train": "Train or fine-tune a network, and test it on subjects that it has not seen",
    "evaluate": "Test a trained network against the solver, on subjects that it has not seen",
    "study": "Repeat one of the papers' studies",
    "simulate": "Simulate subjects, as recordings or as a cohort of single cycles",
    "tube-load": "Estimate central pressure from a peripheral wave, with a model of the artery",
    "export": "Write a network as an ONNX file, which other programs can run",
    "compile": "Compile the numerical code now, so that no later command has to wait for it",
}
# A shell reports a program that a signal has ended as 128 plus the signal's number.
_ENDED_BY_SIGNAL = 128
_SIGPIPE = 13  # Windows has no such signal


def main() -> None:
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    if isinstance(sys.stdout, io.TextIOWrapper):  # the console's encoding may lack a letter of a file's name
        sys.stdout.reconfigure(errors="backslashreplace")
    # Unwinding, as Ctrl-C does, removes partly written files.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(_ENDED_BY_SIGNAL + signal.SIGTERM))
    atexit.register(gc.freeze)  # searching every object for cycles at exit takes a tenth of a short run
    before_compiling.append(lambda: import_module("ifml.cli.warm_up").share_the_compiling())
    try:
        run(sys.argv[1:])
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_ENDED_BY_SIGNAL + _SIGPIPE)
    except (IfmlError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(_ENDED_BY_SIGNAL + signal.SIGINT)


def run(arguments: list[str]) -> None:
    command = arguments[0] if arguments else "--help"
    if command in ("-h", "--help"):
        print("Usage: ifml COMMAND [--help] ...\n\nCardiovascular Intrinsic Frequency analysis.\n")
        print("\n".join(f"  {name:<11}{job}" for name, job in COMMANDS.items()))
    elif command == "--version":
        print(f"ifml {__version__}")
    elif command in COMMANDS:
        try:
            import_module(f"ifml.cli.{command.replace('-', '_')}").main(arguments[1:])
        except SystemExit as stop:  # typer exits after a success too
            if stop.code:
                raise
    else:
        raise IfmlError(f"no command {command!r}; the commands are {', '.join(COMMANDS)}")
