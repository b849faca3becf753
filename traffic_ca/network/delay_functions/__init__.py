"""The delay functions, one to a file.

To add one, write a subclass of `Curve` in a new file (conical.py is a short example), and name it in
FUNCTIONS. `Delay`, scenario files and the solver then know it.
"""

from traffic_ca.network.delay_functions.akcelik import Akcelik
from traffic_ca.network.delay_functions.bpr import BPR
from traffic_ca.network.delay_functions.conical import Conical
from traffic_ca.network.delay_functions.curve import Curve
from traffic_ca.network.delay_functions.piecewise_linear import PiecewiseLinear

FUNCTIONS: dict[str, type[Curve]] = {
    "bpr": BPR,
    "conical": Conical,
    "akcelik": Akcelik,
    "table": PiecewiseLinear,
}
