"""The paper's inequalities, measured along real runs. Convergence itself is in test_pairings.py."""

import numpy as np
import pytest
from numpy.linalg import eigvalsh, norm

from tests.ca.problems import BOUNDED, PROBLEMS, SKEW, N, moves, problems, spd
from traffic_ca import InputError, ca

B = 0.4 * np.eye(N) + 0.1 * SKEW  # strongly monotone with modulus 0.4, and too bold for unit steps
MODULUS, LIPSCHITZ = 0.4, 3.0

every_u = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


def directional_derivative(problem, move, h=1e-7):
    return (problem.objective(move.x + h * move.d) - problem.objective(move.x)) / h


def gain(problem, move, step):
    return problem.objective(move.x + step * move.d) - problem.objective(move.x)


def ratios(problem, **options):
    iterates = []
    problem.minimize(callback=iterates.append, tolerance=1e-7, **options)
    errors = norm(np.array(iterates) - problem.solution, axis=1)
    return errors[1:] / errors[:-1]


@pytest.mark.parametrize("phi", [ca.ZeroMapping(), ca.ScaledIdentity(1), ca.GaussSeidel(), ca.Proximal()])
def test_lemma_3_1_a_solution_and_only_a_solution_is_a_fixed_point(phi):
    f = ca.Quadratic([[2, 1], [1, 2]], [-10, 3])  # its gradient at (1, 0) is (-8, 4)
    solution = ca.minimize(f, [1, 0], u=ca.Box(0, 1), phi=phi, tolerance=0)
    assert (solution.stop_reason, solution.iterations, solution.converged) == ("fixed_point", 0, True)
    assert ca.minimize(f, [1, 0.1], u=ca.Box(0, 1), phi=phi, tolerance=0).iterations > 0


@pytest.mark.parametrize("name", BOUNDED)
@pytest.mark.parametrize("solve", [ca.Exactly(), ca.Truncated(1), ca.Truncated(2, by="frank-wolfe")])
@pytest.mark.parametrize("phi", [ca.ZeroMapping(), ca.Hessian()])
def test_lemma_3_2_b_any_gain_in_the_subproblem_gives_descent(phi, solve, name):
    for move in moves(PROBLEMS[name], ca.Exact(), phi=phi, solve=solve):
        assert directional_derivative(PROBLEMS[name], move) < 0


@every_u
def test_lemma_3_2_c_the_descent_is_at_least_the_modulus(problem):
    for move in moves(problem, ca.Armijo(), phi=ca.Matrix(B)):
        assert directional_derivative(problem, move) <= -MODULUS * norm(move.d) ** 2 + 1e-5 * norm(move.d) * (
            1 + norm(move.d)
        )


def test_lemma_3_2_d_directions_are_gradient_related():
    problem = PROBLEMS["zero"]
    for move in moves(problem, ca.Armijo(), phi=ca.Matrix(B)):
        gradient = problem.f.gradient(move.x)
        assert -gradient @ move.d / (norm(gradient) * norm(move.d)) >= MODULUS / norm(B, 2)


@pytest.mark.parametrize("step", ["exact", "armijo", "divergent"])
def test_remark_3_3_a_merely_monotone_phi_may_give_no_descent(step):
    """The paper's y = (0, 4) lies outside its box [0, 2]². In [−1, 5]² it is the only solution."""
    f, box, answers = ca.Quadratic(np.eye(2), [0, 0]), ca.Box(-1, 5), []

    def solve(subproblem):
        answers.append(ca.Exactly()(subproblem))
        return answers[-1]

    solution = ca.minimize(f, [2, 2], u=box, phi=ca.Matrix([[0, -1], [1, 0]]), step=step, solve=solve)
    assert [answer.y for answer in answers] == [pytest.approx([0, 4], abs=1e-10)]
    assert (solution.stop_reason, solution.converged, solution.iterations) == ("no_descent", False, 0)
    assert list(solution.x) == [2, 2]


def test_remark_3_3_a_zero_phi_descends_from_the_same_point():
    problem = PROBLEMS["box"]._replace(f=ca.Quadratic(np.eye(2), [0, 0]), u=ca.Box(0, 2), start=[2, 2])
    [move] = moves(problem, ca.Exact(), phi=ca.ZeroMapping())
    assert (list(move.y), move.predicted) == ([0, 0], -8)


@every_u
def test_definition_3_3_rule_e_finds_the_least_value_on_the_line(problem):
    for move in moves(problem, ca.Exact(), phi=ca.Matrix(B)):
        assert (
            gain(problem, move, move.step)
            <= min(gain(problem, move, s) for s in np.linspace(0, 1, 50)) + 1e-7
        )


def test_rule_e_goes_beyond_y_as_far_as_dom_u_allows():
    f, timid = ca.Quadratic([[1]], [-10]), {"phi": ca.ScaledIdentity(0.01), "step": "exact"}
    assert ca.minimize(f, [0], **timid).history["step"][1] == pytest.approx(100)
    assert ca.minimize(f, [0], u=ca.Box(0, 4), **timid).history["step"][1] == pytest.approx(40)


@every_u
@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.5), (0.7, 0.8)])
def test_lemma_3_5_the_armijo_step_is_the_first_to_pass_and_is_bounded_below(problem, alpha, beta):
    run = moves(problem, ca.Armijo(alpha, beta), phi=ca.Matrix(B))
    assert any(move.step < 1 for move in run)
    for move in run:
        rate = -move.d @ B @ move.d
        assert move.predicted == pytest.approx(rate, rel=1e-6)
        assert gain(problem, move, move.step) <= alpha * move.step * rate  # equation 15
        if move.step < 1:
            assert gain(problem, move, move.step / beta) > alpha * move.step / beta * rate
            assert move.step > 2 * beta * (alpha - 1) * rate / (LIPSCHITZ * norm(move.d) ** 2)  # equation 16
        assert move.step >= min(1, 2 * beta * (1 - alpha) * MODULUS / LIPSCHITZ)  # equation 24


@every_u
def test_remark_3_4_the_unit_step_passes_under_condition_23(problem):
    phi = ca.ScaledIdentity(2 * (1 - 0.25) / LIPSCHITZ)
    assert {move.step for move in moves(problem, ca.Armijo(alpha=0.25), phi=phi)} == {1}


def test_the_classical_armijo_rule_applies_where_phi_is_not_strictly_monotone():
    problem = PROBLEMS["box"]
    for move in moves(problem, ca.Armijo(), phi=ca.ZeroMapping()):
        assert move.predicted == pytest.approx(problem.f.gradient(move.x) @ move.d)


@every_u
@pytest.mark.parametrize("factor", [0.5, 1.9])
def test_lemma_3_7_the_relaxation_step_descends_by_equation_25(problem, factor):
    for move in moves(problem, ca.Relaxation(factor), phi=ca.Matrix(B)):
        assert move.step == pytest.approx(factor * MODULUS / LIPSCHITZ)
        bound = move.step * (-MODULUS + LIPSCHITZ / 2 * move.step) * norm(move.d) ** 2
        assert gain(problem, move, move.step) <= bound < 0


def test_definition_3_8_rule_d_takes_its_series():
    steps = PROBLEMS["box"].minimize(step="divergent", max_iterations=4).history["step"]
    assert list(steps[1:]) == pytest.approx([1 / 2, 1 / 3, 1 / 4, 1 / 5])


def test_assumption_4_1_each_inner_step_lowers_the_subproblems_objective():
    problem = problems(spd(0, 1, 30))["box"]._replace(start=np.full(N, -0.5))
    for by in ("projection", "frank-wolfe"):
        first = [
            moves(problem, ca.Exact(), phi=ca.Hessian(), solve=ca.Truncated(k, by=by), max_iterations=1)[0]
            for k in range(1, 7)
        ]
        gains = [gain(problem, move, 1) for move in first]  # with this Φ, T_φ is T
        assert (np.diff([0, *gains]) < 0).all()


def test_theorem_4_5_the_residual_test_holds_saves_work_and_shortens_rule_r():
    problem, omega, phi = PROBLEMS["zero"], 0.3, ca.Mapping(lambda y: B @ y, modulus=MODULUS)
    shares = []
    for move in moves(problem, ca.Relaxation(), phi=phi, solve=ca.Inexact(omega)):
        shares.append(norm(B @ move.d + problem.f.gradient(move.x)) / norm(move.d))  # equation 10
        assert move.step == pytest.approx((MODULUS - omega) / LIPSCHITZ)
        assert problem.f.gradient(move.x) @ move.d <= -(MODULUS - omega) * norm(move.d) ** 2
    assert omega / 10 < max(shares) <= omega
    inexact, exact = (
        problem.minimize(phi=phi, solve=solve).history["inner_steps"].sum()
        for solve in (ca.Inexact(), ca.Exactly())
    )
    assert inexact < exact / 5


@every_u
@pytest.mark.parametrize("rule", [ca.Armijo(), ca.Relaxation(0.5)])
def test_theorem_4_6_the_rate_is_linear_within_its_bound(problem, rule):
    b = 2.2 * np.eye(N) + 0.05 * SKEW
    sigma = norm(b, 2) / 2.2 * norm(np.eye(N) - np.linalg.solve(b, spd(0)), 2)  # equation 34
    least = 2 * rule.beta * (1 - rule.alpha) if isinstance(rule, ca.Armijo) else rule.factor
    bound = max(sigma, 1 - least * 2.2 / LIPSCHITZ * (1 - sigma))
    assert ratios(problem, phi=ca.Matrix(b), step=rule).max() <= bound < 1


@every_u
@pytest.mark.parametrize("gamma", [0.1, 0.5, 0.6])
def test_corollary_5_1_gradient_projection_keeps_within_equation_36(problem, gamma):
    bound = max(abs(1 - gamma * eigvalsh(spd(0))))
    assert ratios(problem, method=ca.gradient_projection(gamma=gamma)).max() <= bound + 1e-6


def test_corollary_5_1_c_steepest_descent_attains_the_bound():
    assert ratios(PROBLEMS["zero"], method=ca.steepest_descent(gamma=0.1))[-1] == pytest.approx(0.9, abs=1e-3)


def test_remark_2_1_a_matrix_that_is_not_monotone_is_refused():
    with pytest.raises(InputError, match="eigenvalue -1"):
        ca.Matrix([[1, 4], [0, 1]])
