"""The examples in docstrings run as a reader would run them: in this folder, after the usual imports."""

import numpy as np
import pandas as pd
import pytest

import traffic_ca as tca


@pytest.fixture(autouse=True)
def _doctest_session(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.config.rootpath)
        doctest_namespace.update(tca=tca, np=np, pd=pd)
