from dataclasses import replace

import jaxnrp
from jaxnrp.model.rules import HARD
from jaxnrp.proof.fingerprint import fingerprint
from tests.oracles.compact import compact_optimum


def test_the_hard_rules_of_the_demo_can_be_met():
    def hard(rules):
        return tuple(rule for rule in rules if rule.weight is HARD)

    ward = jaxnrp.read("demo")
    nurses = tuple(
        replace(
            nurse,
            contract=replace(nurse.contract, rules=hard(nurse.contract.rules)),
            requests=hard(nurse.requests),
        )
        for nurse in ward.nurses
    )
    cover = tuple(replace(cover, under_weight=0) for cover in ward.cover)
    assert compact_optimum(replace(ward, nurses=nurses, cover=cover)) == 0


def test_the_demo_keeps_the_fingerprint_of_its_certificates():
    assert fingerprint(jaxnrp.read("demo")).startswith("200f3c92cb54")
