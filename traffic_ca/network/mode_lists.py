"""Lists of modes, as links and turns have them: letters (`cpb`) or words (`car;truck`).

An empty list allows every mode, and the word `none` allows no mode.
"""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

_EVERY_MODE = {"all", "any"}
_CARS = {"car", "cars", "sov", "motorcar", "pkw"}
_KINDS_OF_CAR = {"hov", "hov2", "hov2+", "hov3", "hov3+", "taxi"}
_MOTOR_VEHICLES = {"auto", "drive", "motor_vehicle"}  # cars, and other vehicles unless lists name both
HEAVY_VEHICLES = {"truck", "trucks", "hgv", "lgv", "lorry", "freight", "lkw", "bus"}
_ON_PATHS = {"walk", "w", "ped", "pedestrian", "foot", "bike", "b", "bicycle", "path", "footway", "cycleway"}
_OFF_THE_ROAD = {
    "tram",
    "rail",
    "railway",
    "train",
    "subway",
    "ferry",
    "aeroway",
    "parking",
    "shoulder",
    "none",
}
_TRANSIT = {"bus", "transit", "pt"}
_NOT_CARS = _KINDS_OF_CAR | HEAVY_VEHICLES | _ON_PATHS | _OFF_THE_ROAD | _TRANSIT
_WORDS = {word for word in _EVERY_MODE | _CARS | _MOTOR_VEHICLES | _NOT_CARS if len(word) > 2}
_NAME = re.compile(r"""[^,;|/\s\[\]{}()'"]+""")
_EMPTY = ("nan", "null")


class ModeLists:
    """A column of lists of modes, perhaps followed by a second, such as that of the `turns`.

    `groups` gives the list that a name stands for, as GMNS's use_group does. `mode` is the network's, which
    shows that a cell such as SO is one word and not two letters. `are_letters` is what the first column was
    found to hold when it was read, so that an edit of some cells cannot change what the others mean.
    """

    def __init__(
        self,
        cells: pd.Series,
        groups: Mapping[str, str],
        mode: str | None = None,
        *,
        are_letters: bool | None = None,
        turns: pd.Series | None = None,
    ) -> None:
        words = {*groups, (mode or "").lower()}
        self._codes, written = _distinct_lists(cells)
        self.are_letters = _are_letters(written, words) if are_letters is None else are_letters
        written = _as_letters(written, words) if self.are_letters else written
        if turns is not None:
            codes, more = _distinct_lists(turns)
            words |= {name.lower() for names in written for name in names}
            if self.are_letters or (_are_letters(more, words) and not _has_word(written)):
                more = _as_letters(more, words, known=set().union(*written))
                self.are_letters |= not any(written)
            self._codes, written = np.append(self._codes, codes + len(written)), written + more
        # Letter case counts only where it tells two modes apart, as Emme's letters may.
        letters = {name for names in written for name in names if len(name) == 1}
        self._cased = {name for name in letters if name.swapcase() in letters - {name}}
        self._groups = groups
        self._lists = [self._with_members(names) for names in written]
        self.names: set[str] = set().union(*self._lists)
        self._car_letters = self._letters_for_cars()

    def allow(self, mode: str | None) -> np.ndarray:
        """For each row, whether its list holds the mode. None stands for cars."""
        name = None if mode is None else self._spelled(mode)
        if name is not None and name not in _CARS | _MOTOR_VEHICLES:
            holders = self._holders(name)
            return self._rows([not names or bool(names & holders) for names in self._lists])
        if self.cars:
            return self._rows([not names or bool(names & self.cars) for names in self._lists])
        return self._rows([not names for names in self._lists]) | self.unknown

    @property
    def cars(self) -> set[str]:
        """The names in these lists that let cars pass."""
        return self.names & (_EVERY_MODE | _CARS | _MOTOR_VEHICLES | self._car_letters)

    @property
    def unknown(self) -> np.ndarray:
        """For each row, whether its list has no car, but has a name that might mean one."""
        cars, known = self.cars, _NOT_CARS | self._groups.keys()
        return self._rows([not names & cars and not names <= known for names in self._lists])

    @property
    def has_other_vehicles(self) -> bool:
        """Whether the lists name some mode besides cars that might be a motor vehicle."""
        return bool(self.names - self.cars - _ON_PATHS - _OFF_THE_ROAD - _TRANSIT - self._groups.keys())

    def for_road_traffic(self, *, with_transit: bool) -> np.ndarray:
        """For each row, whether its list has more than walking, cycling, rail and the like."""
        others = _ON_PATHS | _OFF_THE_ROAD | self._groups.keys() | (set() if with_transit else _TRANSIT)
        return self._rows([not names or not names <= others for names in self._lists])

    def has(self, mode: str) -> bool:
        """Whether some list names this very mode."""
        return self._spelled(mode) in self.names

    def knows(self, mode: str) -> bool:
        """Whether the mode is named, or is a usual one that some list allows all the same."""
        return self.has(mode) or (mode.strip().lower() in _WORDS and bool(self.allow(mode).any()))

    def spelled_out(self) -> np.ndarray:
        """Each row's list with the members of its groups, so that it means the same without them."""
        return np.array([";".join(sorted(names)) or None for names in self._lists], object)[self._codes]

    def _rows(self, by_list: list[bool]) -> np.ndarray:
        return np.array(by_list, bool)[self._codes]

    def _spelled(self, name: str) -> str:
        return name if name in self._cased else name.strip().lower()

    def _with_members(self, names: list[str]) -> set[str]:
        """The names, and those of the groups among them, to any depth."""
        found: set[str] = set()
        waiting = list(names)
        for name in map(self._spelled, waiting):
            if name not in found:
                found.add(name)
                waiting += _names(self._groups.get(name))
        return found

    def _letters_for_cars(self) -> set[str]:
        """Most tools write c. Others write a for auto, and Path4GMNS p for passenger, as a word."""
        free = self.names - self._groups.keys()
        if "c" in self.names:
            return free & {"c"}
        return free & ({"a"} if self.are_letters else {"a", "p"})

    def _holders(self, name: str) -> set[str]:
        """The names that let a mode pass: its own, and wider ones, unless some list sets it beside them."""
        wider = _MOTOR_VEHICLES if name in HEAVY_VEHICLES | _KINDS_OF_CAR else set()
        if name in _KINDS_OF_CAR:
            wider = wider | _CARS
        beside = set[str]().union(*(names for names in self._lists if name in names))
        apart = beside if name in HEAVY_VEHICLES else set()
        return {name} | ((_EVERY_MODE | (wider - apart)) - self._groups.keys())


def names_usual_modes(cell: object) -> bool:
    """Whether a cell holds a word such as car, truck or walk."""
    return not _WORDS.isdisjoint(name.lower() for name in _names(cell))


def _names(cell: object) -> list[str]:
    if pd.isna(cell) is True or str(cell).strip().lower() in _EMPTY:
        return []
    return _NAME.findall(f"{cell:g}" if isinstance(cell, float) else str(cell))


def _distinct_lists(cells: pd.Series) -> tuple[np.ndarray, list[list[str]]]:
    """The number of each cell's list, and the names in each distinct list."""
    text = cells.map(str, na_action="ignore") if cells.dtype == object else cells
    codes, distinct = pd.factorize(text, use_na_sentinel=False)
    return codes, [_names(cell) for cell in distinct]


def _has_word(written: list[list[str]]) -> bool:
    return any(len(name) > 1 and name.lower() != "none" for names in written for name in names)


def _as_letters(written: list[list[str]], words: set[str], known: Iterable[str] = ()) -> list[list[str]]:
    """The lists with each run of letters taken apart. `words` stay whole, and `known` are further letters.

    So does a usual word such as car, unless it is alone in its cell and other runs have all its letters.
    """
    letters = set(known).union(*(name for names in written for name in names if name.lower() not in _WORDS))

    def parts(name: str, is_alone: bool) -> list[str]:
        is_run = name.lower() not in _WORDS or (is_alone and set(name) <= letters)
        return list(name) if is_run and name.lower() not in {"none", *words} else [name]

    return [[part for name in names for part in parts(name, len(names) == 1)] for names in written]


def _are_letters(written: list[list[str]], words: set[str]) -> bool:
    """Whether the lists are runs of letters, and not single words. `words` are known to be words.

    No run has a letter twice. One may spell a word such as car, if other runs have those letters too. And
    long runs with vowels are taken for words, unless one list holds all the letters of another.
    """
    cells = {names[0] for names in written if names and names[0].lower() != "none"}
    runs = {cell for cell in cells if len(cell) > 1}
    if any(len(names) > 1 for names in written) or any(
        len(set(run)) < len(run) or run.isdecimal() for run in runs
    ):
        return False
    spelling = {run for run in runs if run.lower() in _WORDS}
    others = runs - spelling
    if not others or any(run.lower() in words for run in runs):
        return False
    sets = [set(cell) for cell in sorted(cells - spelling)[:200]]
    are_nested = any(small < large for small in sets for large in sets)
    if spelling:
        return are_nested and set("".join(spelling)) <= set("".join(cells - spelling))
    return (
        are_nested
        or len(cells) == 1
        or not any(len(run) > 3 and re.search("[aeiou]", run.lower()) for run in runs)
    )
