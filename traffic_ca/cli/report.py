"""The command `traffic-ca report`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from traffic_ca.cli.console import show
from traffic_ca.cli.flags import switch

Title = Annotated[str | None, typer.Option(metavar="TEXT", help="The heading of the page and the map.")]
Background = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A GIS layer to draw behind the links, such as water.")
]
LeftHand = Annotated[bool, switch("--left-hand", help="Traffic drives on the left.")]


def drawing(title: str | None, background: Path | None, left_hand: bool) -> dict[str, Any]:
    """The keyword arguments of `render_page` and `map_figure`, with the background read."""
    from traffic_ca.io.gis.layers import read_layer

    return {
        "title": title,
        "background": read_layer(background) if background else None,
        "left_hand": left_hand,
    }


def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run or of a diff.")],
    *,
    figures: Annotated[
        Literal["png", "svg"] | None, typer.Option(help="Also write the map and the plots as pictures.")
    ] = None,
    title: Title = None,
    background: Background = None,
    left_hand: LeftHand = False,
) -> None:
    """Write RUN/report.html: one page with a map, which works offline."""
    from traffic_ca.io.files.manifest import REPORT, adding
    from traffic_ca.report.figures import map_figure, plots_of, render
    from traffic_ca.report.page import render_page
    from traffic_ca.report.validation_figures import validation_plots
    from traffic_ca.results.diff_folder import read_run_or_diff

    subject, options = read_run_or_diff(run), drawing(title, background, left_hand)
    files = {REPORT: render_page(subject, run.resolve().name, **options)}
    if figures:
        drawn = {"map": map_figure(subject, **options)}
        for plots in plots_of, validation_plots:
            drawn |= plots(subject, options["background"], options["left_hand"])
        files |= {f"{name}.{figures}": render(figure, figures) for name, figure in drawn.items()}
    with adding(run) as staging:
        for name, content in files.items():
            (staging / name).write_bytes(content)
    for name in files:
        show(f"Wrote {run / name}")
