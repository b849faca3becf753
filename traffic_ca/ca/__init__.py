"""Patriksson's cost approximation algorithm (SIAM J. Optim. 8, 1998). It knows no roads.

`minimize` solves min f + u. A method is a choice of Φ, a step rule and a way to solve the subproblem.
"""

from traffic_ca.ca.accuracy import Exactly, Inexact, Truncated
from traffic_ca.ca.convex import L1, Box, Polytope, Prox, Simplices, ZeroFunction
from traffic_ca.ca.loop import Direction
from traffic_ca.ca.mappings import (
    SOR,
    Diagonal,
    GaussSeidel,
    Hessian,
    Jacobi,
    Mapping,
    Matrix,
    Proximal,
    ScaledIdentity,
    ZeroMapping,
)
from traffic_ca.ca.methods import (
    Method,
    auxiliary_problem,
    frank_wolfe,
    gradient_projection,
    mine_fukushima,
    newton,
    proximal_gradient,
    proximal_point,
    regularized_frank_wolfe,
    steepest_descent,
)
from traffic_ca.ca.problem import Quadratic, Smooth
from traffic_ca.ca.solver import Solution, minimize
from traffic_ca.ca.steps import Armijo, Divergent, Exact, Relaxation

__all__ = [
    "L1",
    "SOR",
    "Armijo",
    "Box",
    "Diagonal",
    "Direction",
    "Divergent",
    "Exact",
    "Exactly",
    "GaussSeidel",
    "Hessian",
    "Inexact",
    "Jacobi",
    "Mapping",
    "Matrix",
    "Method",
    "Polytope",
    "Prox",
    "Proximal",
    "Quadratic",
    "Relaxation",
    "ScaledIdentity",
    "Simplices",
    "Smooth",
    "Solution",
    "Truncated",
    "ZeroFunction",
    "ZeroMapping",
    "auxiliary_problem",
    "frank_wolfe",
    "gradient_projection",
    "mine_fukushima",
    "minimize",
    "newton",
    "proximal_gradient",
    "proximal_point",
    "regularized_frank_wolfe",
    "steepest_descent",
]
