"""Patriksson's cost approximation algorithm for general problems, with nothing specific to traffic.

`minimize` solves min T(x) = f(x) + u(x), where f is smooth, and u is convex and holds the constraints.
Each iteration approximates ∇f by a monotone mapping Φ, solves the resulting subproblem for a point y, and
steps from x along d = y − x. A method is a choice of Φ, a step rule and a way to solve the subproblem.

Numbers of sections, equations and theorems refer to M. Patriksson, "Cost approximation: a unified
framework of descent algorithms for nonlinear programs", SIAM Journal on Optimization 8 (1998). So does
the notation:

- dom u is the feasible set, where u is finite. An indicator is a u that is 0 there.
- [NDP] is the problem, and [GE] its optimality condition, ∇f(x) + ∂u(x) ∋ 0.
- [GE_Φ] is the subproblem. If Φ is the gradient of a function φ, it is a minimisation, [NDP_φ].
- m_Φ is the modulus of strong monotonicity of Φ, and M_∇f the Lipschitz constant of ∇f.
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
