"""`ifml export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ifml.cli.typer_command import run_typer
from ifml.core.errors import IfmlError
from ifml.inference.loading import model_path, read_weights
from ifml.inference.onnx_export import to_onnx
from ifml.storage.atomic import refuse_overwrite, write_bytes


def main(arguments: list[str]) -> None:
    run_typer("export", arguments, export)


def export(
    output: Annotated[Path, Option("--output", "-o", help="The .onnx file to write.")],
    model: Annotated[
        Path | None,
        Argument(help="A .safetensors or .ckpt file, or a run's folder. Default: the shipped model."),
    ] = None,
    full: Annotated[
        bool,
        Option(
            "--full",
            help="Also output the amplitude and phase of diastole, and a flag for input that was not scaled "
            "as ifml.prepare scales it.",
        ),
    ] = False,
) -> None:
    """Write a network as an ONNX file, which other programs can run without Python."""
    if output.suffix.lower() != ".onnx":
        raise IfmlError(f"{output}: the name must end in .onnx")
    refuse_overwrite([output], [model_path(model)])
    write_bytes(output, to_onnx(read_weights(model), full))
    print(f"ONNX model: {output}")
