"""The options that the upgrade page names give the first release's numbers."""

import json

import numpy as np
import pytest

from tests.permutation import released

AS_RELEASED = {"focus": "local", "equal_var": True, "splines": False}


@pytest.mark.parametrize("name", released.STUDIES)
def test_the_released_results(name):
    stored, found = (
        json.loads(released.FILE.read_text())[name],
        released.outcome(name, **AS_RELEASED),
    )
    assert stored["pvalue"][0] > 1 / 500, "a p-value at its floor could not change"
    # The upgrade page lists two corrections. test_estimates.py holds them to plain formulas.
    edges = np.reshape(stored["edges"], (5, -1))
    if name == "paired":  # what was called d is the square root of 2 times d_z
        edges[:, 1] /= np.sqrt(2)
    if name == "gaps":  # differences and t are now least squares on the networks that have the edge
        edges, found["edges"] = edges[:, 3:], found["edges"][:, 3:]
    for key, values in (stored | {"edges": edges.ravel()}).items():
        assert np.ravel(found[key]) == pytest.approx(values, rel=2e-4, abs=2e-5), key
