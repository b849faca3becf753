import numpy as np
import pytest
from scipy.sparse import csr_array

from traffic_ca.analysis.derivatives.basis import independent_rows


@pytest.mark.parametrize("seed", range(5))
def test_a_row_is_kept_exactly_if_it_raises_the_rank(seed):
    rng = np.random.default_rng(seed)
    rows = rng.choice([-1, 0, 1], (25, 50), p=[0.05, 0.9, 0.05])
    matrix = np.vstack([rows, rng.choice([-1, 0, 1], (75, 25), p=[0.05, 0.9, 0.05]) @ rows]).astype(np.int8)
    order, counted = rng.permutation(100), rng.random(50) < 0.8
    ranks = [0] + [np.linalg.matrix_rank(matrix[order[: k + 1]][:, counted]) for k in range(100)]
    assert independent_rows(csr_array(matrix), order, counted).tolist() == order[np.diff(ranks) > 0].tolist()
