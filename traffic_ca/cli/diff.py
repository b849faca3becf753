"""The command `traffic-ca diff`."""

from pathlib import Path
from typing import Annotated

import typer

from traffic_ca.cli.arguments import Out
from traffic_ca.cli.console import show, show_table
from traffic_ca.cli.report import Background, LeftHand, Title, drawing


def diff(
    run_a: Annotated[Path, typer.Argument(metavar="RUN_A", help="The run before the change.")],
    run_b: Annotated[Path, typer.Argument(metavar="RUN_B", help="The run after it.")],
    *,
    out: Out,
    title: Title = None,
    background: Background = None,
    left_hand: LeftHand = False,
) -> None:
    """Show what changed from one run to another, link by link and in total, and the user benefit."""
    from traffic_ca.analysis.diff_warnings import is_noisy, noise_note
    from traffic_ca.io.files.manifest import REPORT
    from traffic_ca.report.appraisal_content import benefit_headline
    from traffic_ca.report.diff_content import changed_totals
    from traffic_ca.report.page import render_page
    from traffic_ca.results import diff_result
    from traffic_ca.results.diff_folder import write_diff

    changes = diff_result.diff(run_a, run_b)
    write_diff(changes, out, page=render_page(changes, **drawing(title, background, left_hand)))
    headings = ["", "", changes.summary["name_a"], changes.summary["name_b"], "change", "%"]
    show_table([headings, *changed_totals(changes)], left=2)
    if changes.summary["user_benefit"] is not None:
        benefit = benefit_headline(changes.summary)
        show(f"{benefit.label}: {benefit.value} {benefit.detail}.")
    if (note := noise_note(changes.summary)) and not is_noisy(changes.summary):  # or else it was a warning
        show(note)
    show(f"The changes are in {out}. Open {out / REPORT} to see them on a map.")
