"""The batched layout: as exact as the sequential one, and shaped for an accelerator."""

from dataclasses import replace
from itertools import product

import jax
import numpy as np
import pytest

import jaxnrp
from jaxnrp.colgen.batched_dual import WardDual
from jaxnrp.colgen.counts_as_rows import CountsAsRows
from jaxnrp.master.decomposition import whole_problem
from jaxnrp.model.instance import Contract, Nurse
from jaxnrp.pricing.batch import price_many
from jaxnrp.pricing.compile.tables import build_tables
from jaxnrp.pricing.fixed_point import CEILING
from jaxnrp.pricing.kernels.paths import KernelShape
from jaxnrp.pricing.kernels.smoothed_dual import ascend
from jaxnrp.pricing.options import layout_for
from jaxnrp.runtime.failure import OutOfMemory
from jaxnrp.runtime.kernel_cache import Launcher
from jaxnrp.runtime.program_cost import program_cost
from tests.oracles.enumeration import full_lp
from tests.pricing.helpers import (
    DAYS,
    NURSES,
    count_exact,
    engine_for,
    enumerated,
    random_arguments,
    request_for,
    small_ward,
)
from tests.pricing.lowering import HOST_STEP, has_only_fixed_loops, lowered_for_cuda
from tests.pricing.test_batch import in_a_new_process

ANYTHING = np.full(NURSES, CEILING)


def use_of(meter, name):
    return next(use for use in meter.kernels.values() if use.name == name)


def test_the_optimum_is_that_of_enumeration(roomy_tables):
    """At one capacity, since each is a kernel of its own."""
    exact = removed = 0
    for seed in range(20):
        ward = small_ward(seed)
        arguments = random_arguments(seed, cuts=12)
        pricer = jaxnrp.Pricer(ward, columns=8, capacity=512, max_capacity=512, layout="batched")
        exact += count_exact(ward, pricer.price(**arguments), arguments)
        _, _, selected, undominated = pricer._engine.meter.labels.sum(axis=0)
        removed += selected - undominated
    assert exact >= 0.9 * 20 * NURSES
    assert removed > 1000


def test_unsettled_nurses_are_priced_again_and_nothing_is_sent_twice(roomy_tables, monkeypatch):
    sent = []
    send = Launcher.send
    monkeypatch.setattr(Launcher, "send", lambda self, tree: sent.append(tree) or send(self, tree))
    for seed in range(20):
        engine = engine_for(small_ward(seed), first_capacity=2, max_capacity=8)
        arguments = random_arguments(seed, cuts=12)
        sent.clear()
        passes = list(engine.passes(request_for(engine, arguments), np.arange(NURSES), ANYTHING))
        if [len(done.nurses) for done in passes] == [NURSES, 1]:
            break
    else:
        pytest.fail("no ward leaves just one nurse unsettled")
    tally = use_of(engine.meter, "price_by_labels").tally
    assert (tally["real_rows"], tally["fetches"]) == (NURSES + 1, 2)
    assert len(sent) == 3  # the duals, the bans and the cuts

    sent.clear()
    fewer = {**arguments, "cuts": arguments["cuts"][:2:-1], "cut_duals": np.ones(9)}
    resident = engine.dispatcher.layout.prices(request := request_for(engine, fewer))
    assert sum(leaf.size for leaf in jax.tree.leaves(sent)) == 1 + DAYS * 5 + 64
    assert (resident.cuts.numerator == request.prices.cuts.numerator).all()
    assert (resident.cuts.nurse_numerator == request.prices.cuts.nurse_numerator).all()
    assert (resident.cuts.denominator[:9] == request.prices.cuts.denominator[:9]).all()


@pytest.mark.slow
def test_the_unsettled_nurses_of_many_vectors_share_a_call(roomy_tables, monkeypatch):
    calls = []

    def spy(data, vectors, *rest):
        calls.append(
            (data.shape.slots, len(vectors["duals"]), found := price_many(data, vectors, *rest))
        )
        return found

    monkeypatch.setattr("jaxnrp.pricing.pricer.price_many", spy)
    base = random_arguments(0, cuts=12)
    each = [{**base, "duals": random_arguments(seed, cuts=0)["duals"]} for seed in range(6)]
    free = [Nurse(f"N{n}", Contract("Free"), frozenset({"K0", "K1"})) for n in range(NURSES)]
    ward = replace(small_ward(0), nurses=tuple(free))
    pricer = jaxnrp.Pricer(ward, columns=8, max_capacity=256, bounds=False, layout="batched")
    priced = pricer.price(**{**base, "duals": np.stack([own["duals"] for own in each])})
    (_, _, first), (slots, rows, second) = calls
    unsettled = (~first.exact).sum()
    assert slots == 256
    assert 2 <= unsettled <= rows < 2 * unsettled
    assert second.exact.any()
    for index, arguments in enumerate(each):
        own = jaxnrp.Priced(*(field[index] for field in priced))
        for nurse in range(NURSES):
            best = min(enumerated(ward, nurse, **arguments).values(), default=np.inf)
            assert own.lower_bounds[nurse] <= best
            assert own.reduced_costs[nurse] == best or not own.exact[nurse]


def test_each_size_of_buffer_is_one_program_whatever_the_nurses_left():
    layout = engine_for(jaxnrp.generate(nurses=70, days=7)).dispatcher.layout
    programs = set()
    for capacity, nurses in product((32, 256, 2048, 16_384), range(1, 71)):
        slots = layout.slots(capacity, 16_384)
        batches = layout.batches(nurses, KernelShape(slots=slots), 0)
        assert sum(batches[1:]) < nurses <= sum(batches)
        programs |= {(slots, rows) for rows in batches}
    assert programs == {(32, 70), (2048, 32), (16_384, 4)}


@pytest.mark.slow
def test_kernels_that_work_in_turn_leave_the_default_device_for_the_cpu():
    """A second CPU device stands in for the accelerator."""
    code = """
import jax, jaxnrp, numpy as np
from jaxnrp.colgen.frank_wolfe import FrankWolfe
from jaxnrp.runtime.kernel_cache import Launcher, default_device
from tests.solver.by_hand import prepared

def tell(self, key, kernel, arrays, shape):
    sent = {own.device.id for own in jax.tree.leaves(arrays) if isinstance(own, jax.Array)}
    print(kernel.__name__, default_device().id, *sent, getattr(shape, "batched", False))
    raise StopIteration

Launcher._compile = tell
jax.config.update("jax_default_device", jax.devices()[1])
run = prepared(jaxnrp.generate(nurses=3, days=7), settings=jaxnrp.Settings(layout="batched"))
board, engine, rng = run.boards[0], run.context.engine(), np.random.default_rng(0)
method = FrankWolfe(board.problem, engine, run.clock, rng)
method.place(None, np.zeros(board.problem.row_count))
walker = run.context.walker(board, rng)
walker.place(method.schedules, 1.0)
request = engine.request(np.ones(engine.shape[1:]), np.zeros(engine.shape, bool), max_cost=1)
for call in (
    lambda: engine.choice_bounds(request, np.arange(3)),
    lambda: method.sweep(1, concavity=0, least_step=0, dual_step=1),
    lambda: walker.compile(run.meter),
):
    try:
        call()
    except StopIteration:
        pass
"""
    assert in_a_new_process(code, JAX_NUM_CPU_DEVICES="2").splitlines() == [
        "bound_each_choice 1 1 True",
        "best_responses 0 0 False",
        "anneal 0 0 False",
    ]


@pytest.mark.parametrize("most_nurses", [1, 0])
def test_a_batch_that_runs_out_of_memory_is_halved(roomy_tables, monkeypatch, most_nurses):
    ward = small_ward(0)
    arguments = random_arguments(0, cuts=12)
    device_get = jax.device_get

    def small_device(tree):
        if max(len(output.scans) for output in tree) > most_nurses:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return device_get(tree)

    monkeypatch.setattr(jax, "device_get", small_device)
    pricer = jaxnrp.Pricer(ward, columns=8, max_capacity=32, layout="batched")
    if most_nurses:
        assert count_exact(ward, pricer.price(**arguments), arguments) > 0
    else:
        with pytest.raises(OutOfMemory, match="ran out of memory"):
            pricer.price(**arguments)


def test_a_day_takes_few_fused_operations():
    """With cuts, dominance and the most steps of tightening, and the real compiler options."""
    engine = engine_for(jaxnrp.generate(nurses=4, days=28))
    cuts = [jaxnrp.Cut(2, ((0, 1), (9, 1), (20, 1)))]
    banned = np.zeros(engine.shape, bool)
    request = engine.request(
        np.ones(banned.shape[1:]), banned, max_cost=1, cuts=cuts, cut_duals=[1.0]
    )
    engine._label(request, np.arange(4), np.zeros(4, np.int32), 2048, False)
    cost = program_cost(use_of(engine.meter, "price_by_labels").compiled.as_text(), {}, {})
    assert cost.host_tests == 0
    assert cost.fused_operations <= 150 * 28


class Recorded(Exception):
    """Carries a kernel's lowering out of its first launch, before anything is compiled."""


def first_launch(engine):
    """The calls that launch each pricing kernel."""
    with_cuts = request_for(engine, random_arguments(0, cuts=3))
    without = request_for(engine, random_arguments(0, cuts=0))
    nurses = np.arange(NURSES)
    ward = WardDual(
        CountsAsRows(whole_problem(small_ward(1)), small_ward(1), build_tables(small_ward(1)))
    )
    launch = engine.dispatcher.launcher.launch
    return {
        "price_by_labels": lambda: engine._label(with_cuts, nurses, ANYTHING, 16_384, False),
        "bound_each_choice": lambda: engine.choice_bounds(without, nurses),
        "ascend": lambda: launch(ascend, ward.dual, ward.cooling.ascent, shape=5),
    }


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("price_by_labels", "batched"),
        ("ascend", "batched"),
        ("bound_each_choice", "batched"),
        ("bound_each_choice", "sequential"),
    ],
)
def test_only_the_batched_kernels_lower_for_cuda_with_loops_of_fixed_length(
    monkeypatch, name, layout
):
    launch = Launcher.launch

    def lower(self, kernel, *arrays, shape):
        if kernel.__name__ != name:
            return launch(self, kernel, *arrays, shape=shape)
        raise Recorded(lowered_for_cuda(kernel, *arrays, shape=shape))

    monkeypatch.setattr(Launcher, "launch", lower)
    with pytest.raises(Recorded) as recorded:
        first_launch(engine_for(small_ward(1), layout))[name]()
    (text,) = recorded.value.args
    assert not HOST_STEP.search(text)
    assert has_only_fixed_loops(text) == (layout == "batched")


@pytest.mark.slow
def test_the_batched_layout_reaches_the_lp(roomy_tables):
    ward = small_ward(4)
    result = jaxnrp.bound(ward, cuts="none", threads=1, settings=jaxnrp.Settings(layout="batched"))
    assert result.root_lp == pytest.approx(full_lp(ward))


def test_the_layout_follows_the_device_unless_it_is_named():
    assert [layout_for("auto", platform) for platform in ("cpu", "gpu")] == [
        "sequential",
        "batched",
    ]
    assert layout_for("sequential", "gpu") == "sequential"
    with pytest.raises(jaxnrp.InputError, match="did you mean 'batched'"):
        jaxnrp.Pricer(small_ward(0), layout="batch")
