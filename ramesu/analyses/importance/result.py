"""Importance measures as a table, as JSON, and as pictures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ramesu.analyses.result import Result
from ramesu.arrays import Floats
from ramesu.errors import RamesuError, listing
from ramesu.model.scenario import spelling
from ramesu.views import figures
from ramesu.views.curves import time_axis
from ramesu.views.panels import spans_decades
from ramesu.views.table import Cell, Table, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {
    "birnbaum": "Birnbaum importance",
    "fussell_vesely": "Fussell-Vesely importance",
    "criticality": "Criticality",
    "raw": "Risk achievement worth",
    "rrw": "Risk reduction worth",
    "barlow_proschan": "Barlow-Proschan importance",
}
_MOST_ROWS = 40


class Measures(NamedTuple):
    """Numbers, or arrays over time. `probability` is the event's own. What is undefined is NaN."""

    probability: Any
    birnbaum: Any
    fussell_vesely: Any
    criticality: Any
    raw: Any
    rrw: Any
    barlow_proschan: Any


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Importance(Result):
    """`importance` has the events, the most critical first. `probability` is the output's; `time` is None for a mean.

    With `over_time`, `curves` has the same measures at the `times`, in which a jump appears twice.
    """

    output: str
    metric: str
    time: float | None
    probability: float
    importance: Mapping[str, Measures]
    exact_fussell_vesely: bool
    times: Floats | None
    curves: Mapping[str, Measures] | None
    _dependent: bool
    _labels: tuple[tuple[str, str], ...]

    def __getitem__(self, event: str) -> Measures:
        return self.importance[spelling("event", event, self.importance)]

    def plot(self, ax: "Axes | None" = None, *, measure: str = "criticality", limit: int | None = None) -> "Axes":
        """The events that rank highest in one measure: 20 bars or, with `over_time`, 8 distinct curves."""
        measure = spelling("measure", str(measure), _TITLES)
        if limit is not None and not (isinstance(limit, int) and limit > 0):
            raise RamesuError(f"the limit is {limit!r}", remedy="Give a whole number above 0.")
        if self.curves is not None and self.times is not None and self.times[-1] > 0:
            series = {name: getattr(each, measure) for name, each in self.curves.items()}
            return self._draw_curves(ax, measure, self.times, series, limit or len(figures.PALETTE))
        values = {name: getattr(each, measure) for name, each in self.importance.items()}
        ranked = sorted((name for name in values if not math.isnan(values[name])), key=lambda name: -abs(values[name]))
        return self._draw_bars(ax, measure, {name: values[name] for name in ranked[: limit or 20]})

    def _draw_bars(self, ax: "Axes | None", measure: str, values: Mapping[str, float]) -> "Axes":
        ax = self._framed(ax, 1.5 + 0.27 * max(len(values), 4), len(values))
        ax.set_xlabel(f"{self._title(measure)} {self._when()}".strip())
        ax.set_yticks(range(len(values)), [figures.safe(name, 40) for name in values])
        ax.grid(False, axis="y")
        if not values:
            return _undefined(ax)
        numbers = np.array(list(values.values()))
        finite = np.append(numbers[np.isfinite(numbers)], [1.0] * (measure in ("raw", "rrw")))
        log = bool(finite.min() > 0 and spans_decades(finite, 30))
        least, most = min(finite.min(), math.inf if log else 0.0), max(finite.max(), 0.0) or 1.0
        left = least / 2 if log else least
        edge, right = (most * (most / left) ** k if log else most + k * (most - left) for k in (0.12, 0.24))
        ends = np.minimum(numbers, edge)
        figures.scale(ax, "x", log)
        # A bar's length means nothing on a logarithmic axis, so dots stand for the events there.
        if log:
            ax.plot(np.where(np.isinf(numbers), np.nan, ends), range(len(ends)), "o", color=figures.PALETTE[0])
            ax.grid(True, axis="y", color=figures.GRID)
        else:
            colours = [figures.PALETTE[5 if math.isinf(number) else 0] for number in numbers]
            ax.barh(range(len(ends)), ends, height=0.65, color=colours)
        ground = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
        for row, (number, end) in enumerate(zip(numbers.tolist(), ends.tolist())):
            if math.isinf(number):
                ax.plot(end, row, ">", color=figures.PALETTE[0], markersize=9)
            text, at = "infinite" if math.isinf(number) else figures.brief(number), (max(end, 0.0), row)
            ax.annotate(text, at, (7, 0), textcoords="offset points", va="center", fontsize=8, bbox=ground)
        ax.set_xlim(left, right)
        ax.set_ylim(len(ends) - 0.4, -0.6)
        return ax

    def _draw_curves(
        self, ax: "Axes | None", measure: str, times: Floats, series: Mapping[str, Floats], limit: int
    ) -> "Axes":
        sizes = {name: np.abs(each[~np.isnan(each)]) for name, each in series.items() if not np.isnan(each).all()}
        alike: dict[str, list[str]] = {}
        for name in sorted(sizes, key=lambda name: -float(f"{np.median(sizes[name]):.7e}")):
            same = (each for each in alike if np.allclose(series[each], series[name], 1e-6, 0, equal_nan=True))
            if (first := next(same, name)) in alike or len(alike) < limit:
                alike.setdefault(first, []).append(name)
        names = list(alike)
        ax = self._framed(ax, 4.8 + 0.1 * len(names), sum(map(len, alike.values())))
        ax.set_ylabel(self._title(measure))
        time_axis(ax, float(times[-1]))
        if not names:
            return _undefined(ax)
        table = np.array([np.where(np.isinf(series[name]), np.nan, series[name]) for name in names])
        typical = np.array([np.median(sizes[name]) for name in names])
        typical = typical[np.isfinite(typical)]
        log = bool(len(typical) and typical.min() > 0 and np.nanmin(table) >= 0 and spans_decades(typical, 30))
        figures.scale(ax, "y", log)
        drawn = np.where(table > 0, table, np.nan) if log else table
        handles = [ax.plot(times, each, linewidth=1.3, **figures.line_style(k))[0] for k, each in enumerate(drawn)]
        if log:
            ax.set_ylim(max(ax.get_ylim()[0], typical.min() / 100), 2 * np.nanmax(table))
        elif not (table < 0).any():
            ax.set_ylim(bottom=0)
        labels = [
            figures.safe(listing(alike[k], 3), 44) + " (infinite)" * bool(np.isinf(sizes[k]).all()) for k in names
        ]
        figures.legend(ax, handles, labels, columns=2 if max(map(len, labels)) > 16 else 4)
        return ax

    def _framed(self, ax: "Axes | None", height: float, drawn: int) -> "Axes":
        ax = figures.axes(ax, (8.0, height))
        some = f", the first {drawn} of {len(self.importance):,} events" if 0 < drawn < len(self.importance) else ""
        figures.entitle(ax, f'{self.provenance.title}: importance for "{self.output}"{some}')
        return ax

    def _title(self, measure: str) -> str:
        return _TITLES[measure] + " (not from cut sets)" * (
            measure == "fussell_vesely" and not self.exact_fussell_vesely
        )

    def _content(self) -> dict[str, Any]:
        content = {key: getattr(self, key) for key in ("output", "time", "probability", "exact_fussell_vesely")}
        content["importance"] = {name: each._asdict() for name, each in self.importance.items()}
        if self.curves is not None:
            content |= {"times": self.times, "curves": {name: each._asdict() for name, each in self.curves.items()}}
        return content

    def _data(self) -> Table:
        if self.curves is None or self.times is None:
            return Table(["event", *Measures._fields], [_cells(name, *each) for name, each in self.importance.items()])
        columns = {name: np.array([self.times, *each]).T.tolist() for name, each in self.curves.items()}
        return Table(
            ["event", "time", *Measures._fields], [_cells(name, *row) for name in columns for row in columns[name]]
        )

    def _tables(self) -> list[Table]:
        rows = [_cells(name, *each) for name, each in list(self.importance.items())[:_MOST_ROWS]]
        kept = [k for k in range(1 + len(Measures._fields)) if any(row[k] is not None for row in rows)]
        when = self._when()
        title = (
            f'Importance for "{self.output}", whose probability {when}{" " * bool(when)}is {shown(self.probability)}'
        )
        note = f"The {len(rows)} most critical of {len(self.importance):,} events. CSV and JSON have all."
        table = Table(
            [("event", *Measures._fields)[k] for k in kept],
            [[row[k] for k in kept] for row in rows],
            title,
            note if len(rows) < len(self.importance) else "",
        )
        listed = {name for row in rows for name in (row[0], str(row[0]).rpartition(".")[0])}
        labels = [each for each in self._labels if each[0] in listed]
        return [table, Table(["component", "label"], labels)] if labels else [table]

    def _method(self) -> str:
        rtol = shown(float(dict(self.provenance.options)["rtol"]), 1)
        lines = [f"From decision diagrams, within {rtol}, relative."]
        lines += ["Ratios are those of means."] * (self.time is None)
        lines += ["An event is set or removed with the others left as they are."] * self._dependent
        return " ".join(lines)

    def _when(self) -> str:
        if self.time is None:
            return "in the long run" if self.metric == "steady" else "in the mission mean"
        at = f"at {self.time:,.6g} h"
        return f"at the peak, {at}," if self.metric == "max" else at if self.time else ""


def _cells(name: str, *values: float) -> list[Cell]:
    return [name, *(None if math.isnan(value) else value for value in values)]


def _undefined(ax: "Axes") -> "Axes":
    ax.set_xticks([])
    ax.set_yticks([])
    ax.text(0.5, 0.5, "This measure is undefined for every event", ha="center", transform=ax.transAxes)
    return ax
