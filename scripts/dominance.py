"""What the paper's whole dominance costs and saves, against the default, at the same duals.

Every nurse is priced to her optimum, at the duals and cuts of `bound` after some rounds.
Seconds are this process's CPU time, without compiling.
"""

import argparse
import time
from itertools import product

import numpy as np
from measure import fixed, print_row

import jaxnrp
from jaxnrp.pricing.engine import Engine
from jaxnrp.pricing.fixed_point import CEILING
from jaxnrp.pricing.tuning import PricingTuning
from jaxnrp.runtime.jax_setup import enable_cache
from jaxnrp.runtime.meter import Meter
from jaxnrp.solver.settings import pricing_options


def price(ward: jaxnrp.Instance, lp: jaxnrp.LP, settings: jaxnrp.Settings) -> list[object]:
    """Labels kept, nurses settled, and seconds."""
    engine = Engine(ward, pricing_options(settings, PricingTuning()), meter := Meter())
    active = np.flatnonzero(lp.cut_duals)
    request = engine.request(
        np.pad(lp.duals.reshape(ward.days, -1), ((0, 0), (1, 0))),
        np.zeros(engine.shape, bool),
        max_cost=engine.max_cost.max(),
        cuts=[lp.cuts[at] for at in active],
        cut_duals=lp.cut_duals[active],
    )
    nurses = np.arange(len(ward.nurses))
    began = time.process_time()
    passes = engine.passes(request, nurses, np.full(len(nurses), CEILING))
    settled = sum(done.settled.sum() for done in passes)
    return [meter.labels[:, -1].sum(), settled, fixed(time.process_time() - began, 2)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+", help="without side rows")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--max-labels", type=int, default=2048)
    options = parser.parse_args()
    enable_cache()
    print_row("instance", "cuts", "bounds", "all pairs", "labels", "settled", "seconds")
    for name in options.instances:
        ward = jaxnrp.read(name)
        lp = jaxnrp.bound(ward, round_limit=options.rounds).lp
        for bounds, all_pairs in product((True, False), (False, True)):
            settings = jaxnrp.Settings(
                completion_bounds=bounds,
                all_pairs_dominance=all_pairs,
                max_labels=options.max_labels,
            )
            price(ward, lp, settings)  # compiles
            cuts = np.count_nonzero(lp.cut_duals)
            print_row(name, cuts, bounds, all_pairs, *price(ward, lp, settings))


if __name__ == "__main__":
    main()
