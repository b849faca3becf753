"""Draw a race as gap against time. Run by itself, it redraws one: race_plot.py race.json PICTURE"""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

COLOURS = {  # by the first word of a tool's name; Okabe and Ito's, which colour-blind readers can tell apart
    "traffic-ca": "#0072B2",
    "traffic-ca,": "#56B4E9",
    "pytraf": "#D55E00",
    "AequilibraE": "#009E73",
}
FLOOR = 1e-13  # smaller gaps are rounding, and are drawn here
MARKS = {"o": "Referee's verdict", "X": "Rejected by the referee", ">": "Stopped at the time limit"}


def draw(record, path):
    """One panel for each network of the record."""
    columns = min(len(record), 2)
    rows = -(-len(record) // columns)
    figure = Figure((max(4.6 * columns, 6.5), 3.1 * rows + 0.7), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.1, h_pad=0.08)
    panels, tools, marks = [], {}, set()
    for k, (title, entries) in enumerate(record.items()):
        panels.append(axes := figure.add_subplot(rows, columns, k + 1, sharey=panels[0] if panels else None))
        _frame(axes, title)
        tightest = {entry["tool"]: entry for entry in sorted(entries, key=lambda entry: -entry["gap"])}
        tools |= {tool: _curve(axes, entry) for tool, entry in tightest.items()}
        marks |= {_mark(axes, entry) for entry in entries}
        low, high = axes.get_xlim()
        axes.set_xlim(10 ** np.floor(np.log10(low)), high)
    for axes in panels[::columns]:
        axes.set_ylabel("Relative gap")
    for axes in panels[-columns:]:
        axes.set_xlabel("Seconds")
    keys = [
        Line2D([], [], color="0.3", ls="", marker=mark, label=MARKS[mark]) for mark in MARKS if mark in marks
    ]
    figure.legend(
        handles=[*tools.values(), *keys], loc="outside lower center", ncols=columns + 1, frameon=False
    )
    figure.savefig(path, dpi=150)


def _frame(axes, title):
    axes.set(xscale="log", yscale="log", yticks=10.0 ** np.arange(-12, 1, 2), ylim=(FLOOR / 3, 1))
    axes.set_title(title, loc="left", fontsize=11)
    axes.xaxis.set(
        major_formatter=FuncFormatter(lambda value, _: f"{value:g}"), minor_formatter=NullFormatter()
    )
    axes.tick_params(axis="y", which="minor", left=False)
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)


def _colour(entry):
    return COLOURS[entry["tool"].split()[0]]


def _curve(axes, entry):
    seconds, gaps = np.reshape(entry["run"]["curve"] if entry["run"] else [], (-1, 2)).T
    is_spread = entry["tool"].startswith("pytraf")
    label = entry["tool"] + " (sweeps spread evenly)" * is_spread
    style = {"color": _colour(entry), "ls": ":" if is_spread else "-", "lw": 1.8}
    return axes.plot(seconds, np.maximum(gaps, FLOOR), label=label, **style)[0]


def _mark(axes, entry):
    """Mark where the run ended, and return the marker."""
    if run := entry["run"]:
        mark, place = "X" if run["faults"] else "o", (run["seconds"], max(abs(run["relative_gap"]), FLOOR))
    elif entry["over"]:
        mark, place = ">", (entry["over"], entry["gap"])
    else:
        return None
    axes.plot(*place, mark, color=_colour(entry), markersize=8, markeredgecolor="white", zorder=3)
    return mark


if __name__ == "__main__":
    draw(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))["networks"], sys.argv[2])
