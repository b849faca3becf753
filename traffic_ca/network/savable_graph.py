"""A NetworkX graph that holds shapes and can yet be written as GraphML."""

from numbers import Real
from typing import Any

import networkx as nx
import pandas as pd


class _Attributes(dict[str, Any]):
    """Attributes that can be saved. Looked up by name, a shape is a shape, as OSMnx needs it.

    NetworkX's writers go by `items`, and take only numbers and text. So that gives a shape or a CRS as its
    text, and leaves out what is empty.
    """

    def items(self) -> Any:
        filled = ((name, value) for name, value in super().items() if pd.isna(value) is not True)
        return {name: each if isinstance(each, Real | str) else str(each) for name, each in filled}.items()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(super().items()),)


class SavableGraph(nx.MultiDiGraph):
    """A MultiDiGraph whose edges have such attributes, as do those of its copies."""

    graph_attr_dict_factory = edge_attr_dict_factory = _Attributes
