"""The command `convert`."""

from typing import Annotated

import typer

import ramesu
from ramesu.cli import frame, options
from ramesu.cli.process import say, warn
from ramesu.cli.values import given
from ramesu.errors import RamesuError


def convert(
    files: options.Files,
    file: Annotated[
        str | None,
        typer.Option("-o", metavar="FILE", help="A .ram, .prism, .xml or .mtx file. Default: print the model as .ram."),
    ] = None,
    settings: options.Set = None,
    mission: options.Mission = None,
    step: options.Step = None,
    assume: options.Assume = None,
    max_states: options.MaxStates = None,
    as_json: options.Json = False,
) -> None:
    """Write a model as .ram, PRISM, Open-PSA or Matrix Market."""
    model = frame.load(files, settings, mission, assume, step)
    warn(model.warnings)
    if file is None:
        from ramesu.language import write

        if as_json:
            raise RamesuError("--json tells which files were written, but none is named", remedy="Add -o FILE.")
        say(write(model).rstrip("\n"))
        return
    written = ramesu.convert(model, file, **given(max_states=max_states))
    content = {"version": ramesu.__version__, "model": {"hash": model.digest}, "files": written}
    for name in written[:1] if as_json else written:
        frame.written(name, content, as_json)
