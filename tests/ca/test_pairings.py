"""Every Φ with every step rule, on every u: it reaches the planted solution, or is refused."""

import numpy as np
import pytest

from tests.ca.problems import BOUNDED, PROBLEMS, SKEW, N, spd
from traffic_ca import InputError, ca

GRADIENTS = {
    "scaled identity": ca.ScaledIdentity(0.5),
    "diagonal": ca.Diagonal(np.linspace(1.5, 3, N)),
    "hessian": ca.Hessian(),
    "symmetric": ca.Matrix(spd(1, 1.5, 3)),
    "jacobi": ca.Jacobi(),
    "proximal": ca.Proximal(0.5),
    "own gradient": ca.Mapping(lambda y: 2 * y + np.tanh(y), modulus=2, is_gradient=True),
    "changing": lambda x, iteration: ca.ScaledIdentity(0.3 + 0.2 * (iteration % 2)),
}
OTHERS = {
    "asymmetric": ca.Matrix(2 * np.eye(N) + 0.2 * SKEW),
    "gauss-seidel": ca.GaussSeidel(),
    "sor": ca.SOR(1.2),
    "own": ca.Mapping(lambda y: 2 * y + 0.2 * SKEW @ y + np.tanh(y), modulus=2),
}
STRONG = GRADIENTS | OTHERS


def assert_solved(problem, solution, tolerance):
    assert solution.converged
    assert np.abs(solution.x - problem.solution).max() < tolerance
    assert solution.objective == pytest.approx(problem.objective(problem.solution), abs=10 * tolerance)


def assert_never_rises(solution):
    assert np.diff(solution.history["objective"]).max() < 1e-13


@pytest.mark.parametrize("name", ["l1", "simplices"])
@pytest.mark.parametrize("step", ["exact", "armijo", "relaxation"])
@pytest.mark.parametrize("phi", STRONG)
def test_theorem_4_4_a_strongly_monotone_phi_converges_under_rules_e_a_and_r(phi, step, name):
    solution = PROBLEMS[name].minimize(phi=STRONG[phi], step=step)
    assert_solved(PROBLEMS[name], solution, 1e-7)
    assert_never_rises(solution)


@pytest.mark.parametrize("phi", STRONG)
def test_theorem_4_4_b_rule_d_converges(phi):
    solution = PROBLEMS["box"].minimize(phi=STRONG[phi], step=ca.Divergent(power=0.5), tolerance=1e-3)
    assert_solved(PROBLEMS["box"], solution, 1e-2)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("phi", ["scaled identity", "diagonal", "hessian", "gauss-seidel", "proximal"])
def test_every_u_is_solved_far_beyond_the_rounding_of_t(phi, name):
    assert_solved(PROBLEMS[name], PROBLEMS[name].minimize(phi=STRONG[phi], tolerance=1e-11), 1e-9)


@pytest.mark.parametrize("name", BOUNDED)
@pytest.mark.parametrize("step", ["exact", "armijo", "divergent"])
def test_theorem_4_1_a_zero_phi_converges(step, name):
    problem = PROBLEMS[name]
    solution = problem.minimize(phi=ca.ZeroMapping(), step=step, max_iterations=400, tolerance=1e-3)
    excess = solution.history["objective"] - problem.objective(problem.solution)
    assert -1e-12 < excess.iloc[-1] < 0.01 * excess.iloc[0]
    if step != "divergent":
        assert_never_rises(solution)


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize("step", ["exact", "armijo", "relaxation"])
@pytest.mark.parametrize("phi", GRADIENTS)
def test_theorem_4_2_a_truncated_subproblem_converges(phi, step, steps):
    solution = PROBLEMS["box"].minimize(
        phi=GRADIENTS[phi], step=step, solve=ca.Truncated(steps), tolerance=1e-6
    )
    assert_solved(PROBLEMS["box"], solution, 1e-5)
    assert_never_rises(solution)
    assert solution.history["inner_steps"][1:].between(1, steps).all()


def test_the_linear_subproblem_may_be_truncated_too():
    solution = PROBLEMS["simplices"].minimize(method=ca.frank_wolfe(), solve=ca.Truncated(1))
    assert_solved(PROBLEMS["simplices"], solution, 1e-7)


@pytest.mark.parametrize("step", ["exact", "armijo", "relaxation"])
@pytest.mark.parametrize("phi", STRONG)
def test_theorem_4_5_an_inexact_subproblem_converges(phi, step):
    solution = PROBLEMS["own prox"].minimize(phi=STRONG[phi], step=step, solve=ca.Inexact())
    assert_solved(PROBLEMS["own prox"], solution, 1e-7)
    assert_never_rises(solution)


@pytest.mark.parametrize("name", ["l1", "box"])
def test_theorem_4_3_a_strictly_monotone_phi_converges_under_rule_a(name):
    phi = ca.Mapping(lambda y: 3 * np.arcsinh(y) + 0.2 * SKEW @ y, is_strict=True)
    solution = PROBLEMS[name].minimize(phi=phi, step="armijo")
    assert_solved(PROBLEMS[name], solution, 1e-7)
    assert_never_rises(solution)


def test_a_phi_that_is_monotone_but_singular_converges():
    solution = PROBLEMS["box"].minimize(phi=ca.Diagonal([0, 2, 2, 2, 0, 2]), step="exact")
    assert_solved(PROBLEMS["box"], solution, 1e-7)


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("box", {"phi": ca.ZeroMapping(), "step": "relaxation"}, "Rule R is defined only for a strongly"),
        ("box", {"phi": ca.Diagonal([0, 1, 1, 1, 1, 1]), "step": "relaxation"}, "Rule R is defined only"),
        ("box", {"phi": ca.Mapping(np.tanh, is_strict=True), "step": "relaxation"}, "Rule R is defined only"),
        ("box", {"phi": ca.ZeroMapping(), "solve": ca.Inexact()}, "only for a strongly monotone"),
        ("box", {"phi": ca.ScaledIdentity(1), "solve": ca.Inexact(1.0)}, "under m_Φ, which is 1"),
        ("box", {"phi": ca.GaussSeidel(), "solve": ca.Truncated()}, "only where Φ is a gradient"),
        ("box", {"phi": ca.Mapping(lambda y: -y, is_gradient=True)}, "not monotone"),
        ("box", {"phi": ca.SOR(2.0)}, "between 0 and 2"),
        ("box", {"phi": ca.ScaledIdentity(0)}, "γ is 0"),
        ("box", {"phi": ca.Diagonal([1, 2])}, r"shape \(2,\)"),
        ("box", {"phi": ca.Hessian}, r"Call it: Hessian\(\)"),
        ("box", {"phi": np.eye(N)}, r"Matrix\(B\)"),
        ("box", {"method": "newton"}, "Call a preset"),
        ("box", {"step": "armijos"}, "Did you mean 'armijo'"),
        ("zero", {"phi": ca.ZeroMapping()}, "dom u is unbounded"),
        ("l1", {"phi": ca.ZeroMapping()}, "dom u is unbounded"),
        ("own prox", {"phi": ca.ZeroMapping()}, "oracle="),
    ],
)
def test_an_undefined_pairing_is_refused_with_the_reason(name, options, reason):
    with pytest.raises(InputError, match=reason):
        PROBLEMS[name].minimize(**options)


def test_what_f_lacks_is_named():
    f = ca.Smooth(lambda x: x @ x, lambda x: 2 * x)
    with pytest.raises(InputError, match="lipschitz="):
        ca.minimize(f, [1.0], step="relaxation")
    with pytest.raises(InputError, match="hessian="):
        ca.minimize(f, [1.0], method=ca.newton())
    with pytest.raises(InputError, match="Hessian of f is not finite"):
        ca.minimize(ca.Smooth(f.value, f.gradient, hessian=lambda x: [[np.nan]]), [1.0], method=ca.newton())


@pytest.mark.parametrize(
    "part", [{"solve": ca.Exact()}, {"solve": "exact"}, {"step": ca.Exactly()}, {"step": 1}]
)
def test_a_part_in_the_wrong_place_is_refused(part):
    with pytest.raises(InputError, match=f"{next(iter(part))} is "):
        ca.minimize(ca.Quadratic([[1]], [1]), [0], **part)
