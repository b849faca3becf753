"""The presets against their textbook formulas, and whole problems against independent solvers."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize

from tests.ca.problems import PROBLEMS, N, spd
from traffic_ca import InputError, ca

A = spd(0)
ROSENBROCK = ca.Smooth(optimize.rosen, optimize.rosen_der, hessian=optimize.rosen_hess)


def least_squares(seed, rows, columns):
    rng = np.random.default_rng(seed)
    design, target = rng.normal(size=(rows, columns)), rng.normal(size=rows)
    return design, target, ca.Quadratic(design.T @ design, -design.T @ target)


@pytest.mark.parametrize(
    ("name", "options", "formula"),
    [
        ("zero", {"method": ca.steepest_descent(gamma=0.6)}, lambda x, g: x - 0.6 * g),
        ("zero", {"method": ca.steepest_descent()}, lambda x, g: x - g / 3),
        ("box", {"method": ca.gradient_projection(gamma=0.6)}, lambda x, g: np.clip(x - 0.6 * g, -1, 1)),
        (
            "l1",
            {"method": ca.proximal_gradient(gamma=0.3)},
            lambda x, g: x - 0.3 * g - np.clip(x - 0.3 * g, -0.3, 0.3),
        ),
        ("zero", {"method": ca.newton()}, lambda x, g: x - np.linalg.solve(A, g)),
        (
            "zero",
            {"method": ca.proximal_point(gamma=5)},
            lambda x, g: x - np.linalg.solve(A + np.eye(N) / 5, g),
        ),
        (
            "zero",
            {"method": ca.auxiliary_problem(ca.Matrix(2 * A))},
            lambda x, g: x - np.linalg.solve(A, g) / 3,
        ),
        (
            "box",
            {"method": ca.frank_wolfe()},
            lambda x, g: -np.sign(g) * min(1, sum(abs(g)) / (np.sign(g) @ A @ np.sign(g))),
        ),
        ("zero", {"phi": ca.Jacobi()}, lambda x, g: x - g / np.diag(A)),
        ("zero", {"phi": ca.GaussSeidel()}, lambda x, g: x - np.linalg.solve(np.tril(A), g)),
        (
            "zero",
            {"phi": ca.SOR(1.25)},
            lambda x, g: x - np.linalg.solve(np.tril(A) - 0.2 * np.diag(np.diag(A)), g),
        ),
    ],
)
def test_a_first_step_follows_the_textbook(name, options, formula):
    problem = PROBLEMS[name]
    expected = formula(problem.start, problem.f.gradient(problem.start))
    assert problem.minimize(max_iterations=1, **options).x == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("method", [ca.proximal_gradient(), ca.newton(), ca.proximal_point(gamma=10)])
def test_a_lasso_agrees_with_l_bfgs_b_on_its_split_form(method):
    _, _, f = least_squares(1, 40, 15)

    def split(parts):
        x = parts[:15] - parts[15:]
        return f.value(x) + 4 * parts.sum(), np.concatenate([f.gradient(x), -f.gradient(x)]) + 4

    other = optimize.minimize(split, np.zeros(30), jac=True, bounds=[(0, None)] * 30, tol=1e-15)
    solution = ca.minimize(f, np.zeros(15), u=ca.L1(4), method=method)
    assert solution.converged
    assert solution.x == pytest.approx(other.x[:15] - other.x[15:], abs=1e-6)
    assert 0 < np.count_nonzero(solution.x) < 15


@pytest.mark.parametrize(
    "options", [{"method": ca.gradient_projection()}, {"method": ca.newton()}, {"phi": ca.SOR()}]
)
def test_a_box_constrained_quadratic_agrees_with_bounded_least_squares(options):
    design, target, f = least_squares(2, 30, 12)
    other = optimize.lsq_linear(design, target, bounds=(-0.1, 0.2), method="bvls")
    assert other.active_mask.any()
    assert ca.minimize(f, np.zeros(12), u=ca.Box(-0.1, 0.2), **options).x == pytest.approx(other.x, abs=1e-7)


@pytest.mark.parametrize("step", ["exact", "armijo"])
@pytest.mark.parametrize("upper", [np.inf, 0.8])
def test_a_nonconvex_problem_agrees_with_l_bfgs_b(upper, step):
    start = np.array([0.0, 0.7, -0.5, 0.5])
    assert np.linalg.eigvalsh(optimize.rosen_hess(start)).min() < 0
    other = optimize.minimize(
        optimize.rosen, start, jac=optimize.rosen_der, bounds=[(-0.5, upper)] * 4, tol=1e-15
    )
    solution = ca.minimize(ROSENBROCK, start, u=ca.Box(-0.5, upper), method=ca.newton(), step=step)
    assert solution.converged
    assert solution.x == pytest.approx(other.x, abs=1e-6)


def test_rule_e_does_not_climb_to_a_higher_local_minimum():
    f = ca.Smooth(lambda x: np.sin(x[0]) + 0.1 * x[0] ** 2, lambda x: np.cos(x) + 0.2 * x)
    for gamma in np.linspace(1, 40, 40):
        solution = ca.minimize(f, [-2.0], phi=ca.ScaledIdentity(gamma), step="exact")
        assert solution.converged
        assert np.diff(solution.history["objective"]).max() < 1e-15


@pytest.mark.parametrize("method", [ca.regularized_frank_wolfe(inner_steps=20), ca.proximal_gradient()])
def test_a_polytope_given_by_a_linear_program_agrees_with_slsqp(method):
    rows, limits, f = np.array([[1, 2, 1], [3, 1, 2]]), [4, 5], ca.Quadratic(spd(3, n=3), [-9, -8, -1])
    u = ca.Polytope(lambda cost: optimize.linprog(cost, rows, limits).x)
    constraint = optimize.LinearConstraint(rows, ub=limits)
    other = optimize.minimize(f.value, np.zeros(3), bounds=[(0, None)] * 3, constraints=constraint, tol=1e-12)
    solution = ca.minimize(f, np.zeros(3), u=u, method=method, tolerance=1e-6)
    assert solution.converged
    assert solution.x == pytest.approx(other.x, abs=1e-5)


def test_mine_fukushima_takes_a_coercive_u_by_its_oracle():
    f = PROBLEMS["zero"].f
    ridge = ca.Prox(lambda x: x @ x, lambda z, gamma: z / (1 + 2 * gamma), oracle=lambda cost: -cost / 2)
    solution = ca.minimize(f, np.ones(N), u=ridge, method=ca.mine_fukushima(), tolerance=1e-6)
    assert solution.x == pytest.approx(np.linalg.solve(A + 2 * np.eye(N), -f.gradient(np.zeros(N))), abs=1e-6)


@pytest.mark.parametrize("step", ["exact", "armijo"])
def test_a_trial_step_may_leave_the_domain_of_f(step):
    f = ca.Smooth(lambda x: np.sum(x * np.log(x)), lambda x: np.log(x) + 1)
    assert ca.minimize(f, [3.0, 0.01], phi=ca.ScaledIdentity(50), step=step).x == pytest.approx(1 / np.e)


@pytest.mark.parametrize("step", ["exact", "armijo"])
def test_a_wrong_gradient_is_reported_as_no_descent(step):
    solution = ca.minimize(ca.Smooth(lambda x: x @ x, lambda x: -2 * x), [1.0, 2.0], step=step)
    assert (solution.stop_reason, solution.converged, solution.objective) == ("no_descent", False, 5)


@pytest.mark.parametrize(
    "options", [{"step": "exact"}, {"step": "armijo"}, {"phi": ca.ScaledIdentity(1e-30)}]
)
def test_an_unbounded_problem_is_never_called_converged(options):
    assert not ca.minimize(ca.Smooth(np.sum, np.ones_like), [1.0], max_iterations=20, **options).converged


def test_a_lipschitz_constant_that_is_too_small_is_reported():
    f = ca.Smooth(lambda x: x @ x, lambda x: 2 * x, lipschitz=0.01)
    assert ca.minimize(f, [1.0], method=ca.steepest_descent()).stop_reason == "not_finite"


def test_the_limit_stops_a_run_and_the_history_starts_at_x0():
    problem = PROBLEMS["l1"]
    solution = problem.minimize(max_iterations=2)
    assert (solution.stop_reason, solution.converged, solution.iterations) == ("max_iterations", False, 2)
    assert list(solution.history["objective"][[0, 2]]) == [
        problem.objective(x) for x in (problem.start, solution.x)
    ]


@pytest.mark.parametrize("name", ["bounded l1", "box", "simplices", "polytope"])
def test_a_start_outside_dom_u_is_refused(name):
    with pytest.raises(InputError, match="outside dom u"):
        PROBLEMS[name]._replace(start=np.full(N, 1.5)).minimize()


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: ca.minimize(ca.Smooth(np.sum, lambda x: 1.0), [1, 2]), r"gradient of f has the shape \(\)"),
        (lambda: ca.minimize(ca.Smooth(lambda x: np.log(x[0]), np.reciprocal), [-1]), "not finite at x0"),
        (lambda: ca.minimize(ROSENBROCK, [1, np.nan]), "finite numbers"),
        (lambda: ca.minimize(ROSENBROCK, [0, 0], u=ca.Box([0, 0, 0], 1)), "bound of u has the shape"),
        (lambda: ca.minimize(ROSENBROCK, [0, 1], u=ca.Simplices([3])), "x0 has the shape"),
        (lambda: ca.minimize(optimize.rosen, [0, 0]), "Smooth"),
        (lambda: ca.Box(1, 0), "hold no point"),
        (lambda: ca.L1(-1), "zero or more"),
        (lambda: ca.Simplices([2], totals=0), "positive"),
        (lambda: ca.Truncated(0), "1 or more"),
        (lambda: ca.Armijo(alpha=1), "between 0 and 1"),
        (lambda: ca.Relaxation(2), "between 0 and 2"),
        (lambda: ca.Divergent(power=2), "at most 1"),
    ],
)
def test_bad_input_is_refused(call, reason):
    with pytest.raises(InputError, match=reason):
        call()


def test_importing_the_package_loads_neither_scipy_nor_pandas():
    code = "import sys, traffic_ca.ca; print({'scipy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
