"""Transport systems, which are our modes, and which of them is the car."""

import re

import pandas as pd

from traffic_ca.errors import InputError
from traffic_ca.io.files.input_file import InputFile
from traffic_ca.io.visum.tables import Tables
from traffic_ca.options.advice import setting
from traffic_ca.tables.table import Table
from traffic_ca.tables.text import TEXT

NO_MODE = "none"  # an empty list would allow every mode
_CAR_CODES = ("C", "CAR", "P", "PKW")  # Visum's own, in English and in German
_CAR_NAME = re.compile(
    r"\b(cars?|pkw|autos?|voitures?|coches?|turismos?|autovettura|osobow\w+|osobní|person\w?bil|personenauto)\b",
    re.IGNORECASE,
)
_BY_SYSTEM = re.compile(r"(VMAX_PRTSYS|TOLL_PRTSYS|T0_TSYS)\((.+)\)")


def modes(table: Table) -> pd.Series:
    """Each row's systems, as a list of words, or NO_MODE."""
    return table.frame["TSYSSET"].fillna(NO_MODE).str.replace(r"\s*,\s*", ";", regex=True)


def systems_in(lists: pd.Series) -> list[str]:
    """All systems that these lists name."""
    return list(dict.fromkeys(code for each in lists.unique() for code in each.split(";") if code != NO_MODE))


def private_systems(tables: Tables, links: Table) -> dict[str, str]:
    """The names of the private transport systems, by code. With no table of them, all that links name."""
    table = tables.get("TSYS", "CODE")
    if table is None:
        return dict.fromkeys(systems_in(modes(links)) if "TSYSSET" in links else [], "")
    frame = table.frame.reindex(columns=["CODE", "NAME", "TYPE"]).astype(TEXT).fillna("")
    private = frame[frame["TYPE"].str.upper().isin(["PRT", "IV", ""])]
    return dict(zip(private["CODE"], private["NAME"], strict=True))


def chosen_system(file: InputFile, systems: dict[str, str]) -> str:
    """The system that the user chose, or else the only one, or the one that is coded or named as a car."""
    wanted = file.options.get("mode")
    same = [
        code for code in (wanted, *systems) if wanted and code in systems and code.upper() == wanted.upper()
    ]
    if same or (wanted and not systems):
        return str(same[0] if same else wanted)
    by_name = [code for code, name in systems.items() if _CAR_NAME.search(name)]
    by_code = [code for code in systems if code.upper() in _CAR_CODES]
    for fitting in (list(systems), [code for code in by_code if code in by_name], by_name, by_code):
        if len(fitting) == 1 and not wanted:
            return fitting[0]
    if not systems:
        raise InputError(f"{file.name} has no private transport system, so no link is open to cars.")
    listed = ", ".join(f"{code} ({name})" if name else code for code, name in list(systems.items())[:30])
    raise InputError(
        f"{file.name} has the transport systems {listed}. "
        f"Choose the one to assign, as in {setting('mode', next(iter(by_name or systems)))}."
    )


def with_other_values(tables: list[Table | None], system: str) -> frozenset[str]:
    """The systems, in small letters, whose top speeds, tolls or connector times are not this `system`'s."""
    differing = set()
    for table in (table for table in tables if table is not None):
        for name in table.frame:
            if (match := _BY_SYSTEM.fullmatch(name)) and match[2] != system.upper():
                own = f"{match[1]}({system.upper()})"
                if own not in table or not table.words(name).equals(table.words(own)):
                    differing.add(match[2].lower())
    return frozenset(differing)
