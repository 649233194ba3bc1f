"""The checker accepts what the solver proves, through a file and at any stage of a run."""

import pytest

import jaxnrp
from tests.oracles.wards import random_ward


@pytest.mark.parametrize("iterations", [1, 10**6])
@pytest.mark.parametrize("seed", [1, 9])
def test_a_bound_is_certified(seed, iterations, tmp_path):
    ward = random_ward(seed)
    result = jaxnrp.bound(ward, callback=lambda progress: progress.iterations >= iterations)
    jaxnrp.write_certificate(ward, result.certificate, tmp_path / "proof.json")
    verdict = jaxnrp.verify(ward, jaxnrp.read_certificate(ward, tmp_path / "proof.json"))
    assert verdict == jaxnrp.Verdict(True, result.lower_bound)
