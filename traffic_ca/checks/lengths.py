"""Checks that lengths, times and coordinates agree with each other."""

import numpy as np
import pandas as pd

from traffic_ca.checks.survey import Survey, as_rows, counted, examples, figure, worst_first
from traffic_ca.errors import Finding
from traffic_ca.network.distances import to_degrees
from traffic_ca.options.advice import setting
from traffic_ca.tables.columns import LINKS, candidates
from traffic_ca.tables.units import SIZES

SLOWEST, FASTEST = 2.0, 200.0  # km/h
_UNIT_TOLERANCE = 1.45  # bends explain less than this, and miles for kilometres make 1.61
_LENGTH_TOLERANCE = 3  # a factor, for one link against the network's usual ratio of length to shape
_ROUGHNESS = 50  # a length may be off by this many times the median error, as maps are rough
_SPEED_TOLERANCE = 20  # a factor, for one link against the median speed where the unit is unknown
_ENOUGH = 10  # links, for their median to stand for the network
_UNIT_WORDS = {"m": "metres", "km": "kilometres", "ft": "feet", "mi": "miles"}
_USUAL_UNITS = (("km", "km/h"), ("m", "km/h"), ("m", "m/s"), ("ft", "mph"))  # miles and mph are as the first


def _scales(survey: Survey) -> np.ndarray:
    """Each link's length over its length on the map. NaN where either is missing."""
    length = survey.column("length")
    if not (length > 0).any():
        return np.full(len(length), np.nan)
    scales = length / survey.drawn_lengths
    return np.where((scales > 0) & np.isfinite(scales), scales, np.nan)


def _without_nominal_connectors(flagged: np.ndarray, survey: Survey) -> np.ndarray:
    """Unflag the connectors if several are flagged while some roads are fine: their values are nominal."""
    is_nominal = (flagged & ~survey.is_road).sum() > 2 and (~flagged & survey.is_road).any()
    return flagged & survey.is_road if is_nominal else flagged


def wrong_length_unit(survey: Survey) -> Finding | None:
    """Lengths that, in their stated unit, are mostly far from the links' lengths on the map."""
    unit = survey.network.length_unit
    if unit is None or survey.network.crs is None:
        return None
    scales = _scales(survey)[survey.is_road if survey.is_road.any() else survey.is_open]
    if np.isnan(scales).all():
        return None
    scale = np.nanmedian(scales)
    ratios = {name: scale * 1000 * kilometres for name, kilometres in SIZES["length"].items()}
    if 1 / _UNIT_TOLERANCE < ratios[unit] < _UNIT_TOLERANCE:
        return None
    best = min(ratios, key=lambda name: abs(np.log(ratios[name])))
    if not 0.9 < ratios[best] < 1.25 and 0.5 < ratios[unit] < 2:
        return None  # a rough map of winding roads
    advice = "Check the lengths and the CRS."
    if 1 / _UNIT_TOLERANCE < ratios[best] < _UNIT_TOLERANCE:
        advice = (
            f"They look like {_UNIT_WORDS[best]}. If so, use {setting('length_unit', best)}: until then, "
            "any times that come from them are wrong by that factor."
        )
    return Finding(
        f"The lengths are taken to be {_UNIT_WORDS[unit]}, which makes them {figure(ratios[unit])} times "
        f"as long as the links on the map. {advice}",
        kind="length unit",
    )


def wrong_time_unit(survey: Survey) -> Finding | None:
    """Times that are the links' lengths over their speeds, but in another unit than they are taken to be in.

    With a known unit of length, `implausible_speeds` shows this.
    """
    network = survey.network
    headings = [] if network.length_unit else candidates("speed", LINKS, network.links)
    if not headings:
        return None
    speed = pd.to_numeric(network.links[headings[0]], errors="coerce").to_numpy(float, na_value=np.nan)
    time = survey.column("free_flow_time")
    ratio = time * speed / survey.column("length")
    rows = np.flatnonzero((ratio > 0) & np.isfinite(ratio))
    if not len(rows) or not 2 * SLOWEST < np.median(speed[rows]) < FASTEST:  # else it is no speed per hour
        return None
    fitting = [
        unit
        for unit, hours in SIZES["time"].items()
        for length, pace in _USUAL_UNITS
        if np.median(abs(ratio[rows] * hours * SIZES["speed"][pace] / SIZES["length"][length] - 1)) < 0.1
    ]
    if not fitting or network.time_unit in fitting:
        return None
    unit = min(fitting, key=lambda unit: abs(np.log(60 * SIZES["time"][unit] * np.median(time[rows]))))
    row = int(rows[np.argsort(ratio[rows])[len(rows) // 2]])
    return Finding(
        f"Times are taken to be {network.time_unit}, but length / {headings[0]} shows {unit}: "
        f"{network.place(row)} is {figure(survey.column('length')[row])} long at a speed of "
        f"{figure(speed[row])}, and takes {figure(time[row])}. If so, use {setting('time_unit', unit)}.",
        kind="time unit",
    )


def odd_lengths(survey: Survey) -> Finding | None:
    """Links whose length differs from that on the map by more than bends or a rough map explain."""
    scales = _scales(survey)
    known = np.isfinite(scales)
    if known.sum() < 3:
        return None
    scale = np.median(scales[known])
    length, expected = survey.column("length"), scale * survey.drawn_lengths
    links = survey.network.links
    has_shape = links["geometry"].notna().to_numpy() if "geometry" in links else False
    most = np.where(has_shape, _LENGTH_TOLERANCE, 2 * _LENGTH_TOLERANCE)  # a road may wind between its nodes
    error = np.abs(length - expected)
    explained = max(np.median(expected[known]) / 2, _ROUGHNESS * np.median(error[known]))
    is_odd = ((scales > most * scale) | (scales < scale / _LENGTH_TOLERANCE)) & (error > explained)
    rows = worst_first(_without_nominal_connectors(is_odd, survey), error)
    if not len(rows):
        return None

    def describe(row: int) -> str:
        place = survey.network.place(row)
        return f"{place} is {figure(length[row])} long, but {figure(expected[row])} on the map"

    return Finding(
        f"{counted(len(rows), 'length')} at odds with the geometry: {examples(rows, describe)}. "
        "Correct the length, the shape or the nodes' coordinates.",
        kind="odd lengths",
        links=as_rows(rows),
    )


def implausible_speeds(survey: Survey) -> Finding | None:
    """Links that are far too fast or slow: in km/h if the length unit is known, else against the median."""
    network = survey.network
    length, time = survey.column("length"), survey.column("free_flow_time")
    if network.length_unit:
        length = length * SIZES["length"][network.length_unit]
    elif network.crs and "length" not in network.given:
        length = survey.drawn_lengths / 1000
    moves = (length > 0) & (time > 0)
    speed = np.divide(length * network.units_per_hour, time, out=np.full(len(time), np.nan), where=moves)
    if network.length_unit or "length" not in network.given:
        slowest, fastest, unit = SLOWEST, FASTEST, "km/h"
    elif moves.sum() >= _ENOUGH:
        median = np.nanmedian(speed)
        speed, unit = speed / median, "times the median"
        slowest, fastest = 1 / _SPEED_TOLERANCE, _SPEED_TOLERANCE
    else:
        return None
    # On a short link, a junction's delay or a rounded time explains any speed.
    matters = length >= np.median(length[moves]) / 4 if moves.any() else moves
    excess = np.fmax(slowest / speed, speed / fastest)
    rows = worst_first(_without_nominal_connectors(matters & (excess > 1), survey), excess)
    if not len(rows):
        return None
    advice = "Correct their lengths or times."
    if (excess > 1).sum() > moves.sum() / 2:
        units = f"{setting('time_unit')} and {setting('length_unit')}"
        advice = f"Times are taken to be {network.time_unit}: check {units}."
    return Finding(
        f"{counted(len(rows), 'link')} with an implausible speed: "
        + examples(rows, lambda row: f"{network.place(row)} at {figure(speed[row])} {unit}")
        + f". {advice}",
        kind="implausible speeds",
        links=as_rows(rows),
    )


def wrong_crs(survey: Survey) -> Finding | None:
    """Nodes whose coordinates are no place on Earth in the network's CRS."""
    network = survey.network
    points = network.nodes[["x", "y"]].to_numpy(float)
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    if network.crs is None or not len(placed):
        return None
    nodes = placed[np.isnan(to_degrees(points[placed], network.crs)).any(axis=1)]
    if not len(nodes):
        return None
    return Finding(
        f"{counted(len(nodes), 'node')} with coordinates that are no place on Earth in {network.crs}: "
        + examples(nodes, lambda node: f"node {survey.node_ids([node])[0]} at {tuple(points[node].tolist())}")
        + f". Name the right system with {setting('crs')}, and check that x and y are not swapped.",
        kind="coordinates",
        nodes=survey.node_ids(nodes),
    )
