"""The checker accepts what the solver proves, through a file and at any stage of a run."""

from dataclasses import replace

import pytest

import jaxnrp
from jaxnrp.model.instance import Contract
from jaxnrp.model.rules import HARD, Request
from jaxnrp.tree import branching
from tests.pricing.helpers import small_ward
from tests.proof.knot import KNOT, TIGHT_KNOT

pytestmark = pytest.mark.usefixtures("roomy_tables")

TREE_ALONE = jaxnrp.Settings(local_search=False)


def assert_certified(ward, result, folder):
    jaxnrp.write_certificate(ward, result.certificate, folder / "proof.json")
    verdict = jaxnrp.verify(ward, jaxnrp.read_certificate(ward, folder / "proof.json"))
    is_infeasible = result.status == "infeasible"
    assert verdict == jaxnrp.Verdict(True, result.lower_bound, infeasible=is_infeasible)


@pytest.mark.parametrize("iterations", [1, 10**6])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_bound_is_certified(seed, iterations, tmp_path):
    ward = small_ward(seed)
    stop = {"callback": lambda progress: progress.iterations >= iterations}
    assert_certified(ward, jaxnrp.bound(ward, **stop), tmp_path)
    assert '"version": 1' in (tmp_path / "proof.json").read_text()
    assert_certified(ward, jaxnrp.solve(ward, certify=True, **stop), tmp_path)


def test_an_optimum_that_needs_branching(tmp_path):
    result = jaxnrp.solve(KNOT, cuts="none", settings=TREE_ALONE, certify=True)
    assert len(result.certificate.trees[0].nodes) >= 3
    assert_certified(KNOT, result, tmp_path)
    assert jaxnrp.verify(KNOT, result.certificate, roster=result.roster).optimal
    assert jaxnrp.solve(KNOT, cuts="none").certificate is None


@pytest.mark.usefixtures("roomy_tables")
def test_a_tree_that_branches_on_identical_nurses(tmp_path, monkeypatch):
    every = branching.candidates

    def on_nurses(*arguments):
        """Branching on cover alone would close so small a ward."""
        found = every(*arguments)
        return [own for own in found if isinstance(own.branching, branching.OnAssignment)] or found

    monkeypatch.setattr(branching, "candidates", on_nurses)
    ward = small_ward(206)
    ward = replace(ward, nurses=tuple(replace(ward.nurses[0], id=n.id) for n in ward.nurses))
    result = jaxnrp.solve(ward, cuts="none", settings=TREE_ALONE, node_limit=200, certify=True)
    assert_certified(ward, result, tmp_path)
    assert '"alike"' in (tmp_path / "proof.json").read_text()


def with_second_nurse(ward, **changes):
    return replace(ward, nurses=(ward.nurses[0], replace(ward.nurses[1], **changes)))


AWAY = Request(label="Away", weight=HARD, day=None, shifts=frozenset({"Day"}))
BOTH_WANTED = tuple(replace(cover, minimum=2, target=2) for cover in KNOT.cover)
NOBODY_SKILLED = tuple(replace(cover, skill="ICU") for cover in TIGHT_KNOT.cover)


@pytest.mark.parametrize(
    "ward",
    [
        with_second_nurse(KNOT, requests=(AWAY,)),
        with_second_nurse(
            replace(KNOT, cover=BOTH_WANTED), contract=Contract("c"), requests=(AWAY,)
        ),
        replace(KNOT, skills=("ICU",), cover=NOBODY_SKILLED),
        replace(KNOT, cover=BOTH_WANTED),
        TIGHT_KNOT,
    ],
    ids=["no schedule", "counting", "no such skill", "the LP", "a cut or a tree"],
)
def test_each_kind_of_infeasibility_is_certified(ward, tmp_path):
    for result in (
        jaxnrp.bound(ward),
        jaxnrp.solve(ward, cuts="none", settings=TREE_ALONE, certify=True),
    ):
        assert result.status == "infeasible"
        assert_certified(ward, result, tmp_path)


def test_a_ward_from_a_file_is_certified(tmp_path):
    jaxnrp.write_ward(KNOT, tmp_path / "ward.toml")
    ward = jaxnrp.read(tmp_path / "ward.toml")
    assert_certified(ward, jaxnrp.solve(ward, certify=True), tmp_path)
