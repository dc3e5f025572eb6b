"""The command `sequences`."""

from typing import Annotated

import typer

import ramesu
from ramesu.cli import frame, options
from ramesu.cli.values import given
from ramesu.errors import RamesuError


def sequences(
    files: options.Files,
    check: Annotated[bool, typer.Option("--check", help="Compare with the paths of the state space.")] = False,
    routes: Annotated[
        bool, typer.Option("--routes", help="List the likeliest routes into failure instead. Works for any model.")
    ] = False,
    ordered: Annotated[bool, typer.Option("--ordered", help="List each full ordering on its own.")] = False,
    disjoint: Annotated[
        bool, typer.Option("--disjoint", help="List sequences that exclude each other, and add up to the total.")
    ] = False,
    max_order: options.MaxOrder = None,
    limit: options.Limit = None,
    output: options.Output = None,
    metric: options.Metric = None,
    settings: options.Set = None,
    mission: options.Mission = None,
    assume: options.Assume = None,
    rtol: options.Rtol = None,
    max_states: options.MaxStates = None,
    as_json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Find the minimal orders of failures that fail the system."""
    if ordered and disjoint:
        raise RamesuError("--ordered does not go with --disjoint", remedy="Give one of them.")
    model = frame.load(files, settings, mission, assume)
    frame.prepare(csv=csv, plot=plot)
    form = "ordered" if ordered else "disjoint" if disjoint else "extended"
    chosen = given(max_order=max_order, limit=limit, output=output, metric=metric, rtol=rtol, max_states=max_states)
    frame.emit(ramesu.sequences(model, form=form, check=check, routes=routes, **chosen), as_json, csv, plot)
