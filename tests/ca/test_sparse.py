"""Sparse matrices stay sparse. Made dense, one of 200,000 rows would take 320 GB."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from traffic_ca import ca
from traffic_ca.errors import InputError

LARGE, MEDIUM = 200_000, 1_200


def band(rows, diagonal, beside=-1.0):
    """Its eigenvalues are diagonal + 2 beside cos(kπ / (rows + 1)), for k from 1 to rows."""
    return sparse.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1], shape=(rows, rows))


def scattered(rows):
    """XᵀX + I for a random X. It is not diagonally dominant, and its LU factors are all but dense."""
    random = np.random.default_rng(0)
    places = np.repeat(np.arange(rows), 3), random.integers(rows, size=3 * rows)
    x = sparse.csr_array((random.choice([-0.5, 0.5], 3 * rows), places), shape=(rows, rows))
    return x.T @ x + sparse.eye_array(rows)


def planted(matrix, u):
    """A quadratic f, and the known minimum of f + u."""
    solution = np.resize([1.0, 0.0, 0.5, -1.0], matrix.shape[0])
    subgradient = {"zero": [0], "box": [2, 0, 0, -1], "l1": [1, 0.3, 1, -1]}[u]
    f = ca.Quadratic(matrix, -(matrix @ solution) - np.resize(subgradient, len(solution)))
    return f, {"zero": None, "box": ca.Box(-1, 1), "l1": ca.L1()}[u], solution


PHIS = {
    "identity": ca.ScaledIdentity(),
    "jacobi": ca.Jacobi(),
    "gauss-seidel": ca.GaussSeidel(),
    "sor": ca.SOR(1.1),
    "hessian": ca.Hessian(),
}


@pytest.fixture(scope="module")
def large():
    return planted(band(LARGE, 20.0), "box")


@pytest.mark.parametrize("phi", [*PHIS, "matrix"])
def test_200_000_rows_are_solved(large, phi):
    f, u, solution = large
    phi = PHIS.get(phi) or ca.Matrix(band(LARGE, 20.0))
    found = ca.minimize(f, np.zeros(LARGE), u=u, phi=phi, tolerance=1e-5)
    assert found.converged
    assert np.abs(found.x - solution).max() < 1e-5


@pytest.mark.parametrize("u", ["zero", "box", "l1"])
@pytest.mark.parametrize("phi", PHIS)
def test_a_scattered_matrix_is_solved_without_factoring_it(phi, u, monkeypatch):
    monkeypatch.delattr("scipy.sparse.linalg.splu")
    f, u, solution = planted(scattered(MEDIUM), u)
    found = ca.minimize(f, np.zeros(MEDIUM), u=u, phi=PHIS[phi], tolerance=1e-7)
    assert np.abs(found.x - solution).max() < 1e-6


@pytest.mark.parametrize("u", ["zero", "box", "l1"])
def test_a_sparse_sweep_is_the_dense_one(u):
    matrix, steps = band(MEDIUM, 2.5), []
    quadratic, u, _ = planted(matrix, u)
    for given in matrix, matrix.toarray():
        f = ca.Smooth(quadratic.value, quadratic.gradient, hessian=lambda _, given=given: given)
        steps.append(ca.minimize(f, np.zeros(MEDIUM), u=u, phi=ca.SOR(1.3), max_iterations=1).x)
    assert steps[0].any()
    assert steps[0] == pytest.approx(steps[1], abs=1e-12)


def test_newton_solves_an_ill_conditioned_system_in_one_step():
    order = np.random.default_rng(0).permutation(5000)  # which hides the band
    f, _, solution = planted(band(5000, 2.0).tocsr()[order][:, order], "zero")
    found = ca.minimize(f, np.zeros(5000), method=ca.newton())
    assert found.iterations == 1
    assert np.abs(found.x - solution).max() < 1e-6


def test_newton_descends_where_a_sparse_hessian_is_indefinite():
    coupling = band(MEDIUM, 0.2, -0.1)
    f = ca.Smooth(
        lambda x: ((x**2 - 1) ** 2).sum() / 4 + (x - 1) @ (coupling @ (x - 1)) / 2,
        lambda x: x**3 - x + coupling @ (x - 1),
        hessian=lambda x: sparse.diags_array(3 * x**2 - 1) + coupling,
    )
    assert ca.minimize(f, np.full(MEDIUM, 0.1), method=ca.newton()).x == pytest.approx(1)


@pytest.mark.parametrize("diagonal", [5.0, 2.1, 2.0])
@pytest.mark.parametrize("beside", [-1.0, 1.0])
def test_the_modulus_and_lipschitz_constant_err_on_the_safe_side(diagonal, beside):
    matrix, reach = band(MEDIUM, diagonal, beside), 2 * np.cos(np.pi / (MEDIUM + 1))
    assert 0.8 <= ca.Matrix(matrix).modulus / (diagonal - reach) <= 1
    assert 1 <= ca.Quadratic(-matrix, np.zeros(MEDIUM)).lipschitz / (diagonal + reach) <= 1.01


def test_the_bounds_of_a_scattered_matrix_are_close():
    matrix = scattered(MEDIUM)
    least, largest = np.linalg.eigvalsh(matrix.toarray())[[0, -1]]
    assert 0.9 <= ca.Matrix(matrix).modulus / least <= 1
    assert 1 <= ca.Quadratic(matrix, np.zeros(MEDIUM)).lipschitz / largest <= 1.01


@pytest.mark.parametrize("diagonal", [-1.0, 1.0, 1.9999])
def test_an_indefinite_matrix_is_refused(diagonal):
    with pytest.raises(InputError, match="not monotone"):
        ca.Matrix(band(MEDIUM, diagonal))


def test_a_singular_matrix_is_monotone_but_not_strongly():
    laplacian = band(MEDIUM, 2.0).tolil()
    laplacian[0, 0] = laplacian[-1, -1] = 1
    skew = sparse.diags_array([-1.0, 1.0], offsets=[-1, 1], shape=laplacian.shape)
    phis = [ca.Matrix(b) for b in (laplacian, laplacian @ laplacian, sparse.csr_array(skew.shape), skew)]
    assert [(phi.modulus, phi.is_gradient) for phi in phis] == [(0, True)] * 3 + [(0, False)]


@pytest.mark.parametrize("scale", [0, 3])
@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, sparse.csc_array, sparse.dia_matrix])
def test_any_sparse_format_is_taken(kind, scale):
    f = ca.Quadratic(kind(scale * sparse.eye_array(MEDIUM, dtype=int)), np.full(MEDIUM, -1))
    assert f.lipschitz == pytest.approx(scale)
    assert sparse.issparse(f.hessian_at(np.zeros(MEDIUM)))
    found = ca.minimize(f, np.zeros(MEDIUM), u=ca.Box(0, 1), method=ca.newton())
    assert found.x == pytest.approx(1 / 3 if scale else 1)


def test_a_faulty_sparse_matrix_is_refused_without_being_made_dense():
    matrix = band(LARGE, 4.0)
    for build, fault in [
        (lambda: ca.Quadratic(matrix, [1, 2]), "shape"),
        (lambda: ca.Diagonal(matrix), "shape"),
        (lambda: ca.Matrix(matrix.tocsr()[:, 1:]), "shape"),
        (lambda: ca.Matrix(matrix * np.nan), "finite"),
        (lambda: ca.minimize(ca.Quadratic([[1]], [1]), [0], phi=ca.Matrix(matrix)), "shape"),
    ]:
        with pytest.raises(InputError, match=fault):
            build()


def test_a_projection_keeps_a_polytopes_vertices_sparse():
    simplex = ca.Polytope(lambda cost: np.arange(LARGE) == cost.argmin())
    z, face = np.full(LARGE, -1.0), slice(0, LARGE, LARGE // 40)
    z[face] = 5.0
    simplex.prox(-np.arange(LARGE) / 2, 1.0)  # SciPy is imported before memory is measured
    tracemalloc.start()
    y = simplex.prox(z, 1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert y[face] == pytest.approx(1 / 40)
    assert y.sum() == pytest.approx(1)
    assert peak < 20 * z.nbytes  # half of what the 40 vertices would take
