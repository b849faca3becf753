"""Putting tables one below the other, with the same column types in pandas 2 and 3."""

import pandas as pd


def stacked(*frames: pd.DataFrame) -> pd.DataFrame:
    """The rows of all the frames, numbered afresh. Each column gets a type that holds all its parts.

    Left to itself, pandas 2 ignores the type of a part that has no values, and warns that this will change.
    """
    common = {}
    for name in dict.fromkeys(name for frame in frames for name in frame):
        parts = [frame[name].iloc[:0] for frame in frames if name in frame]
        if len({part.dtype for part in parts}) > 1:
            common[name] = pd.concat(parts).dtype
    typed = [frame.astype({name: common[name] for name in frame if name in common}) for frame in frames]
    return pd.concat(typed, ignore_index=True)
