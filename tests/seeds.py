"""Property tests in two helpings."""

import pytest


def over_seeds(quick, stop):
    """Runs a test with the first `quick` seeds as its `seeds`, and as a slow one with the rest."""
    more = pytest.param(range(quick, stop), marks=pytest.mark.slow, id="more")
    return pytest.mark.parametrize("seeds", [pytest.param(range(quick), id="first"), more])
