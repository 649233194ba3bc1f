"""Can a small model choose better cuts? A worked study, on jaxnrp's public names alone.

It records cuts through a selector, learns with optax each one's share of the next LP's gain, and
runs one plan on other instances. The table tells what a setting needs, against the default, to
reach the lower of their two last bounds. Instances are found below JAXNRP_DATA.
"""

import argparse
import shutil
from pathlib import Path
from statistics import geometric_mean

import cut_choices
import jax
import numpy as np
import optax

import jaxnrp

TRAINING = ["n030w4_1_6-2-9-1", "n040w4_2_6-1-0-6", "medium_hidden04"]
TRIAL = [
    *("n035w4_0_1-7-1-8", "n040w4_0_2-0-6-1", "n050w4_0_0-4-8-7"),
    *("n060w4_1_6-1-1-5", "n070w4_0_3-6-5-1", "medium_hidden01"),
]
PLAN = """version = 1
instances = {instances}
seeds = {seeds}
budgets = [{{ name = "trial", time_limit = {seconds} }}]
settings = [
    {{ name = "default"{limit} }},
    {{ name = "five most violated", selector = "cut_choices:five_most_violated"{limit} }},
    {{ name = "learned", selector = "cut_choices:learned"{limit} }},
]
"""


def record(name: str, rounds: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The features and the worth of cuts, by round. A worth of 1 is the round's mean."""
    rng = np.random.default_rng(0)
    pending, samples = {}, []

    def recorder(lp: jaxnrp.LP, cuts: list[jaxnrp.Cut], limit: int) -> list[jaxnrp.Cut]:
        group = lp.nurses.min()
        if group in pending:
            added, features, violations = pending[group]
            dual = dict(zip(lp.cuts, lp.cut_duals, strict=True))
            gain = violations * [dual.get(cut, 0) for cut in added]
            if gain.any():
                samples.append((features, gain / gain.mean()))
        # Not only what the default would take, or the model would never see the rest.
        chosen = np.argsort(np.log1p(np.arange(len(cuts))) - 2 * rng.gumbel(size=len(cuts)))[:limit]
        added = [cuts[at] for at in chosen]
        pending[group] = added, cut_choices.features(lp, cuts)[chosen], lp.violations(added)
        return added

    settings = jaxnrp.Settings(cuts_per_round=30, max_labels=2048)
    jaxnrp.bound(jaxnrp.read(name), selector=recorder, round_limit=rounds, settings=settings)
    return samples


def train(features: np.ndarray, worth: np.ndarray) -> np.ndarray:
    """Poisson regression: a cut's expected worth goes as exp(features @ weights)."""
    inputs = np.column_stack([features, np.ones(len(worth))])
    optimiser = optax.adam(0.02)

    def loss(weights: jax.Array) -> jax.Array:
        score = inputs @ weights
        return (jax.numpy.exp(score) - worth * score).mean() + 0.01 * weights @ weights

    @jax.jit
    def step(weights: jax.Array, state: optax.OptState) -> tuple[jax.Array, optax.OptState]:
        updates, state = optimiser.update(jax.grad(loss)(weights), state)
        return optax.apply_updates(weights, updates), state

    weights = jax.numpy.zeros(inputs.shape[1])
    state = optimiser.init(weights)
    for _ in range(500):
        weights, state = step(weights, state)
    return np.asarray(weights[:-1], float)


def compare(result: jaxnrp.ExperimentResult) -> None:
    """Geometric means of ratios to the default, on the same instance and seed."""
    ends = {(row["instance"], row["setting"], row["seed"]): row for row in result.rows}

    def effort(run: tuple[str, str, int], goal: float) -> np.ndarray:
        row = next(row for row in result.traces[run] if (row.cut_lp or 0) >= goal - 1e-3)
        seconds = max(row.seconds - ends[run]["compile_seconds"], 0.1)
        return np.array([seconds, row.iterations, max(row.cuts, 1)])

    print("| Setting | Runs | End as high | Lift | Seconds | Iterations | Cuts |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for setting in dict.fromkeys(row["setting"] for row in result.rows):
        ratios = []
        for run in (run for run in ends if run[1] == setting):
            default = run[0], "default", run[2]
            if ends[run]["improvement"] and ends[default]["improvement"]:
                goal = min(ends[run]["cut_lp"], ends[default]["cut_lp"])
                lift = ends[run]["improvement"] / ends[default]["improvement"]
                ratios.append([lift, *effort(run, goal) / effort(default, goal)])
        counts = len(ratios), sum(lift > 0.999 for lift, *_ in ratios)
        means = (f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
        print("|", " | ".join([setting, *map(str, counts), *means]), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/cut-study"))
    parser.add_argument("--quick", action="store_true", help="8 rounds on two instances")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    out = options.out
    out.mkdir(parents=True, exist_ok=True)
    if not (model := out / "cut_model.py").exists():
        samples = [sample for name in TRAINING for sample in record(name, rounds=10)]
        weights = train(*map(np.concatenate, zip(*samples, strict=True))).round(3).tolist()
        model.write_text(f"# {cut_choices.FEATURES}\nWEIGHTS = {weights}\n")
    print(model.read_text())
    shutil.copy(cut_choices.__file__, out)

    full = {"instances": TRIAL, "seconds": 30, "limit": ""}
    quick = {"instances": TRIAL[:2], "seconds": 600, "limit": ", round_limit = 8"}
    (plan := out / "plan.toml").write_text(
        PLAN.format(seeds=[0, 1], **quick if options.quick else full)
    )
    compare(jaxnrp.experiment(plan, out=out, workers=options.workers, progress=True))


if __name__ == "__main__":
    main()
