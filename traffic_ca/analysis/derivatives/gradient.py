"""What `Result.gradient` returns."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Gradient:
    """The derivatives of a weighted sum of link flows, with drivers free to reroute.

    Attributes
    ----------
    links
        A row for each of the result's links: the derivatives by its `capacity`, by its `free_flow_time`, and
        by a `charge` on it that every class feels as one time unit.
    trips
        Origins × destinations: the derivative by one more vehicle, or NaN where there is no route. With
        several classes the rows are (class, origin), so `trips.loc["truck"]` is one class's.
    """

    links: pd.DataFrame
    trips: pd.DataFrame
