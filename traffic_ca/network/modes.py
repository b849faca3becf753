"""Which links and turns are open to which modes.

A link whose list lacks the network's mode is closed. A run opens it again for a class of another mode.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from traffic_ca.errors import InputError, did_you_mean, shown
from traffic_ca.network.mode_lists import ModeLists
from traffic_ca.options.advice import column_setting, setting


@dataclass(frozen=True, eq=False)
class Modes:
    """Where a network's lists of modes are, and on which links they decide."""

    column: Any = None
    """The links' column of lists, under the user's own heading. Turns have theirs in `modes`."""
    groups: Mapping[str, str] = field(default_factory=dict)
    are_letters: bool | None = None
    """Whether the links' lists were read as runs of letters, and not as words."""
    unread_values: frozenset[str] = frozenset()
    """The modes, in small letters, to which the file gives times or tolls of their own that are not read."""
    overruled: frozenset[int] = frozenset()
    """The links that a `closed` column or an edit has closed or opened, whatever their lists say."""
    in_use: tuple[str | None, ...] = ()
    """The modes of a run's classes. Before a run, there is only the network's own."""

    def lists(self, links: pd.DataFrame, turns: pd.DataFrame | None, mode: str | None) -> ModeLists | None:
        """The lists of the links followed by those of the turns, or None if neither has any."""
        on_turns = turns is not None and "modes" in turns
        if self.column not in links and not on_turns:
            return None
        cells = links[self.column] if self.column in links else pd.Series(None, links.index, object)
        of_turns = None if turns is None else turns.reindex(columns=["modes"])["modes"]
        return ModeLists(cells, self.groups, mode, are_letters=self.are_letters, turns=of_turns)

    def decide(self, count: int) -> np.ndarray:
        """For each of `count` links, whether its list decides who may use it."""
        return ~np.isin(np.arange(count), list(self.overruled)) & (self.column is not None)

    def closed(self, links: pd.DataFrame, mode: str | None) -> pd.DataFrame:
        """The links, closed where their lists hold none of the modes in use. `mode` is the network's."""
        if (lists := self.lists(links, None, mode)) is None:
            return links
        allowed = np.any([open_to(lists, each, len(links)) for each in self.in_use or [mode]], axis=0)
        closed = np.where(self.decide(len(links)), ~allowed, _closed(links))
        return links.assign(closed=closed) if closed.any() or "closed" in links else links

    def after(self, old: pd.DataFrame, new: pd.DataFrame) -> Self:
        """Once the links `old` have become `new`.

        To close or open a link by hand overrules its list. To open it again leaves it to its list.
        """
        if self.column is None:
            return self
        before = np.append(_closed(old), np.zeros(len(new), bool))[: len(new)]
        now = _closed(new)
        closed, opened = (set(np.flatnonzero(rows).tolist()) for rows in (now & ~before, before & ~now))
        return replace(self, overruled=(self.overruled | closed) ^ opened)

    def overruling(self, rows: np.ndarray) -> Self:
        """With the lists of the links in this mask overruled."""
        return replace(self, overruled=self.overruled | set(np.flatnonzero(rows).tolist()))


def open_to(lists: ModeLists, mode: str | None, links: int) -> np.ndarray:
    """Which rows a mode may use. The first rows are the `links`.

    If no link is for cars, the lists cannot be meant for them. Cars then use the roads, or else every link.
    """
    allowed = lists.allow(mode)
    if mode is None and not allowed[:links].any():
        roads = lists.for_road_traffic(with_transit=False)
        return roads if roads[:links].any() else np.ones(len(roads), bool)
    return allowed


def check_mode(lists: ModeLists, mode: str | None, whose: str = "") -> None:
    """Refuse a mode that no list holds."""
    if mode is not None and lists.names and not lists.knows(mode):
        hint = did_you_mean(mode, sorted(lists.names - {"none"})[:50])
        raise InputError(f"mode{whose} is {shown(mode)}, which no list of modes holds. {hint}")


def doubts_about_cars(lists: ModeLists, links: int, column: str) -> list[str]:
    """Warn where it is unclear which lists are for cars. The first rows are the `links`, if any."""
    names = ", ".join(sorted(lists.names)[:12])
    way_out = f"Name the mode with {setting('mode', 'NAME')}, or use {column_setting('modes')} for no lists."
    if not lists.cars and (lists.unknown.any() or (links and not lists.allow(None)[:links].any())):
        return [
            f"{column} names no car among {names}, so only paths, railways and the like are closed. {way_out}"
        ]
    # Beside the word car, any word may be a kind of car. Beside the letter c, cb may be meant as two letters.
    may_be_cars = any(
        len(name) > 1 and (name in lists.cars or lists.cars & set(name)) for name in lists.names
    )
    if not lists.are_letters and may_be_cars and lists.unknown.any():
        return [
            f"{column}: {lists.unknown.sum():,} rows are closed to cars, as they have only modes that are "
            f"not known as cars. The modes are {names}. {way_out}"
        ]
    return []


def _closed(links: pd.DataFrame) -> np.ndarray:
    return np.asarray(links.get("closed", np.zeros(len(links))), bool)
