"""Counting the requests between the town's three strips."""

import numpy as np

from town import lon_lat


def counts(requests):
    zone = np.digitize(requests.lon_lat[..., 0], [lon_lat(x, 300)[0] for x in (195, 405)])
    return np.bincount(3 * zone[:, 0] + zone[:, 1], minlength=9).reshape(3, 3)


def assert_poisson(found, expected):
    assert (np.abs(found - np.array(expected)) <= 4 * np.sqrt(expected)).all(), found
