import json
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from jaxnrp import InputError, read_certificate, verify, write_certificate
from jaxnrp.formats import certificate as certificate_file
from jaxnrp.model.roster import choices
from jaxnrp.proof.certificate import CountDuals, GroupCertificate, TallyDual, single_leaf
from tests.oracles.general_wards import general_ward
from tests.oracles.wards import random_ward
from tests.proof.duals import certificate_of, random_cut, staffable
from tests.proof.knot import BY_TALLY, FARKAS, FIXING, KNOT, PROOF, TIGHT_KNOT, WORKED, tree_proof
from tests.proof.test_count_duals import DAYS, MIXED, MORE_NIGHTS, claim

PINNED = Path(__file__).parent / "pinned" / "certificate-v1.json"
TEXT = PINNED.read_text()
PINNED_TREE = PINNED.with_name("certificate-v2.json")
TREE_TEXT = PINNED_TREE.read_text()
ODD_VALUES = (None, True, -1, 0, 3, 1.5, 10**30, -(10**99), "", "0/Day", "\ud800", [], [1], {})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


def read_text(text, path, instance=KNOT):
    path.write_text(text)
    return read_certificate(instance, path)


def test_version_1_reads_and_writes_as_stored(path):
    assert read_certificate(KNOT, PINNED) == PROOF
    write_certificate(KNOT, PROOF, path)
    assert path.read_text() == TEXT


def test_version_2_reads_and_writes_as_stored(path):
    assert read_certificate(KNOT, PINNED_TREE) == tree_proof(FIXING)
    write_certificate(KNOT, tree_proof(FIXING), path)
    assert path.read_text() == TREE_TEXT


@pytest.mark.parametrize("as_tree", [False, True])
def test_count_duals_are_version_3_and_hold_for_any_order_of_shifts(as_tree, path):
    tallies = (TallyDual(DAYS, (0, 1, 0), 1), TallyDual(DAYS, (0, 0, 1), -2))
    table = CountDuals(0, DAYS, (*tallies, TallyDual((3,), (1, 0, 0), 0)))
    proof = claim(MIXED, [25], (table,))
    if as_tree:
        proof = replace(proof, groups=(), trees=(single_leaf(proof.groups[0], 0, 3),))
    write_certificate(MIXED, proof, path)
    assert json.loads(path.read_text())["version"] == 3
    assert read_certificate(MIXED, path) == proof
    backwards = replace(MIXED, shifts=MIXED.shifts[::-1])
    read = read_certificate(backwards, path)
    (table,) = read.trees[0].nodes[0].duals.counts if as_tree else read.groups[0].count_duals
    assert [tally.amounts for tally in table.tallies] == [(0, 0, 1), (0, 1, 0), (1, 0, 0)]
    assert verify(backwards, read).valid
    assert "another instance" in verify(KNOT, read_certificate(KNOT, path)).reason
    with pytest.raises(InputError, match="version 2, which has no count duals"):
        read_text(path.read_text().replace('"version": 3', '"version": 2'), path, MIXED)


def test_tally_rows_and_own_rows_without_a_dual_are_version_3(path):
    own = replace(MIXED, side_rows=(MORE_NIGHTS,))
    for ward, proof in ((KNOT, tree_proof(BY_TALLY, tallies=(WORKED,))), (own, claim(own, [0]))):
        write_certificate(ward, proof, path)
        assert json.loads(path.read_text())["version"] == 3
        assert read_certificate(ward, path) == proof


def test_infeasibility_is_a_bound_of_null(path):
    write_certificate(TIGHT_KNOT, tree_proof(FARKAS, None, TIGHT_KNOT), path)
    assert json.loads(path.read_text())["lower_bound"] is None
    assert verify(TIGHT_KNOT, read_certificate(TIGHT_KNOT, path)).infeasible


@pytest.mark.parametrize("seed", range(8))
def test_a_file_holds_for_any_order_of_nurses_shifts_skills_and_side_rows(seed, path):
    ward, rng = general_ward(seed, days=3, skills=2), Random(seed)
    cells = sorted(staffable(ward))
    group = GroupCertificate(
        scale=3,
        nurse_duals=(),
        cover_duals=tuple((cell, rng.randint(-3, 9)) for cell in cells),
        cut_duals=tuple((random_cut(rng, cells, range(3)), 2) for _ in range(3)),
        side_duals=tuple((row, rng.randint(-9, 9)) for row in range(len(ward.side_rows))),
    )
    certificate = certificate_of(ward, group, 0)
    if seed % 2:
        tree = single_leaf(certificate.groups[0], -(10**6), len(choices(ward)))
        certificate = replace(certificate, lower_bound=-(10**6), groups=(), trees=(tree,))
    write_certificate(ward, certificate, path)
    assert read_certificate(ward, path) == certificate
    lists = ("nurses", "shifts", "skills", "side_rows")
    turned = replace(ward, **{name: getattr(ward, name)[::-1] for name in lists})
    verdict = verify(turned, read_certificate(turned, path))
    assert verdict.valid
    assert verdict == verify(ward, certificate)


def test_another_instance_is_a_rejection_and_cannot_be_written(path):
    other = random_ward(0)
    assert "another instance" in verify(other, read_certificate(other, PINNED)).reason
    with pytest.raises(InputError, match="another instance"):
        write_certificate(other, PROOF, path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"lower_bound": 10', '"lower_bound": 11'),
        ('"denominator": 2', '"denominator": 1'),
        ('"0/Day": 1,', '"0/Day": 7,'),
        ('"1/Day": 1\n', '"9/Day": 1\n'),
        ('"RN 02": 1', '"RN 09": 1'),
        ('"dual": 20', '"dual": -20'),
    ],
)
def test_a_wrong_proof_is_a_rejection(old, new, path):
    assert not verify(KNOT, read_text(TEXT.replace(old, new), path)).valid


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "version 4, .* upgrade"),
        ("jaxnrp-certificate", "jaxnrp-roster", "not a certificate"),
        ('"scale": 1', '"scale": 1.0', ":8: malformed group: .*scale"),
        ('"denominator"', '"divisor"', ":19: malformed cut: .*divisor"),
        ('"0/Day"', '"Saturday"', "malformed group"),
        ('"RN 01"', '"RN 02"', "given twice"),
        ('"scale": 1', '"scale": 1' + "0" * 100, ":9: .*100 digits"),
        ("]\n}", "", "not valid JSON"),
    ],
)
def test_a_malformed_file_is_an_input_error(old, new, message, path):
    with pytest.raises(InputError, match=message):
        read_text(TEXT.replace(old, new), path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 2', '"version": 1', "version 1, which has no trees"),
        ('"version": 2', '"version": 4', "upgrade"),
        ('"on":"row"', '"on":"nurse"', r"malformed tree: .*nodes\[0\].branch.on"),
        ('"bans"', '"banned"', "malformed tree: .*banned"),
        ("{}", "[" * 100_000 + "]" * 100_000, "nested too deeply"),
        ("{}", "{}," * 4_000_000 + "{}", "limit of 1,000,000 nodes"),
        ("{}", "{", "not valid JSON"),
    ],
    ids=range(7),
)
def test_a_malformed_tree_is_an_input_error(old, new, message, path):
    with pytest.raises(InputError, match=message):
        read_text(TREE_TEXT.replace(old, new), path)


def test_a_file_beyond_the_limit_is_written_with_a_warning_and_refused(path, monkeypatch):
    monkeypatch.setattr(certificate_file, "MAX_BYTES", 100)
    with pytest.warns(UserWarning, match="larger than verify's limit"):
        write_certificate(KNOT, PROOF, path)
    with pytest.raises(InputError, match="larger than the limit"):
        read_certificate(KNOT, path)


def mutated(text, rng):
    if rng.random() < 0.3:
        at = rng.randrange(len(text))
        return text[:at] + rng.choice(["", "-", "9", '"', "}", ","]) + text[at + rng.randrange(3) :]
    if rng.random() < 0.5:
        number = rng.choice(list(re.finditer(r"(?<=[ :,[])-?\d+", text)))
        return f"{text[: number.start()]}{rng.randint(-30, 30)}{text[number.end() :]}"
    document = json.loads(text)
    places, pending = [], [document]
    while pending:
        holder = pending.pop()
        keys = list(holder) if isinstance(holder, dict) else range(len(holder))
        places += [(holder, key) for key in keys]
        pending += [holder[key] for key in keys if isinstance(holder[key], dict | list)]
    holder, key = rng.choice(places)
    holder[key] = rng.choice(ODD_VALUES)
    if rng.random() < 0.3:
        value = holder.pop(key)
        if isinstance(holder, dict) and rng.random() < 0.5:
            holder[str(rng.choice(ODD_VALUES))] = value
    return json.dumps(document)


@pytest.mark.parametrize("text", [TEXT, TREE_TEXT], ids=["root", "tree"])
def test_no_mutation_crashes_or_proves_too_much(text, path):
    rng, outcomes = Random(0), Counter()
    for _ in range(400):
        try:
            verdict = verify(KNOT, read_text(mutated(text, rng), path))
        except InputError:
            outcomes["malformed"] += 1
        else:
            outcomes[verdict.valid] += 1
            assert not verdict.valid or verdict.lower_bound <= PROOF.lower_bound
    assert set(outcomes) == {"malformed", True, False}


def test_the_examples_of_the_specification_verify(path):
    page = (Path(__file__).parents[2] / "docs" / "certificates.md").read_text("utf-8")
    examples = re.findall(r"```json\n(.*?)```", page, re.S)
    assert [verify(KNOT, read_text(text, path)).lower_bound for text in examples] == [10, 10]
