import numpy as np

from traffic_ca.network.matching import match_all, match_one_to_one

LINKS = [np.array([0, 1, 0]), np.array([1, 0, 1])]  # links 0 and 2 are parallel


def test_parallel_links_are_matched_in_their_order_until_none_is_left():
    listed = [np.array([0, 0, 1, 0, -1]), np.array([1, 1, 0, 1, 1])]
    assert match_one_to_one(listed, LINKS).tolist() == [0, 2, 1, -1, -1]


def test_a_pair_of_nodes_matches_all_the_links_between_them_in_that_direction():
    rows, links = match_all([np.array([1, 1, 0]), np.array([0, 1, 1])], LINKS)
    assert list(zip(rows, links, strict=True)) == [(0, 1), (2, 0), (2, 2)]
