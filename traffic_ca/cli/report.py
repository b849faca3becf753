from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from traffic_ca.cli.console import show


@dataclass(frozen=True)
class Drawing:
    """How the page and its map look."""

    title: Annotated[str | None, typer.Option(help="The heading of the page and the map.")] = None
    background: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A GIS layer to draw behind the links, such as water.")
    ] = None
    left_hand: Annotated[bool, typer.Option("--left-hand", help="Traffic drives on the left.")] = False

    def keywords(self) -> dict[str, Any]:
        """Keyword arguments of `render_page` and `map_figure`."""
        from traffic_ca.io.gis.layers import read_layer

        background = read_layer(self.background) if self.background else None
        return {"title": self.title, "background": background, "left_hand": self.left_hand}


def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run or of a diff.")],
    *,
    figures: Annotated[
        Literal["png", "svg"] | None, typer.Option(help="Also write the map and the plots as pictures.")
    ] = None,
    drawing: Drawing,
) -> None:
    """Write RUN/report.html: one page with a map, which works offline."""
    from traffic_ca.io.files.manifest import REPORT, adding
    from traffic_ca.report.figures import map_figure, plots_of, render
    from traffic_ca.report.page import render_page
    from traffic_ca.results.diff_folder import read_run_or_diff

    subject, options = read_run_or_diff(run), drawing.keywords()
    files = {REPORT: render_page(subject, run.resolve().name, **options)}
    if figures:
        drawn = {"map": map_figure(subject, **options)} | plots_of(subject)
        files |= {f"{name}.{figures}": render(figure, figures) for name, figure in drawn.items()}
    with adding(run) as staging:
        for name, content in files.items():
            (staging / name).write_bytes(content)
    for name in files:
        show(f"Wrote {run / name}")
