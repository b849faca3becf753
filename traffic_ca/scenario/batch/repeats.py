"""Telling a warning that many cases share only once, although its figures differ from case to case."""

import re


class Repeats:
    """Remembers the warnings of a batch."""

    def __init__(self) -> None:
        self._told: set[str] = set()
        self._first_case: dict[frozenset[str], str] = {}
        self._untold_cases: set[str] = set()

    def is_new(self, case: str, message: str) -> bool:
        """Whether to tell this warning: it has not been told, and no earlier case had its words."""
        if message in self._told:
            return False
        words = frozenset(word.removesuffix("s") for word in re.findall(r"[^\W\d]+", message))
        if self._first_case.setdefault(words, case) != case:
            self._untold_cases.add(case)
            return False
        self._told.add(message)
        return True

    def summary(self) -> list[str]:
        """A last warning, if some were not told."""
        if not (count := len(self._untold_cases)):
            return []
        cases = "1 more case has" if count == 1 else f"{count:,} more cases have"
        return [f"{cases} such warnings, with other figures. Each case's summary.json lists its own."]
