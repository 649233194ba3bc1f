"""Hold bound, solve, verify and Pricer against independent answers, on seeded wards.

python scripts/differential.py --wards 2000
python scripts/differential.py --minutes 60 --first 50000
python scripts/differential.py --replay 17 --out ward.toml
"""

import argparse
import math
import signal
import sys
import threading
import time
import traceback
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import jaxnrp
from jaxnrp.runtime.jax_setup import enable_cache
from tests.differential.trial import Trial
from tests.differential.wards import build

REPORT_EVERY = 100  # wards
MOST_FINDINGS = 20  # more would most likely have the same causes


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="the first seed")
    parser.add_argument(
        "--wards", type=int, default=math.inf, metavar="N", help="stop after so many wards"
    )
    parser.add_argument(
        "--minutes", type=float, default=math.inf, help="stop after so long; by default at Ctrl-C"
    )
    parser.add_argument("--basic", action="store_true", help="only whole-horizon rules and cover")
    parser.add_argument("--counted", action="store_true", help="only wards with many counts")
    parser.add_argument("--large", action="store_true", help="also wards that need new kernels")
    parser.add_argument("--replay", type=int, metavar="SEED", help="one seed, with its traceback")
    parser.add_argument("--out", metavar="F.toml", help="with --replay, write its ward there")
    arguments = parser.parse_args()
    enable_cache()
    if arguments.replay is not None:
        return replay(
            Trial(arguments.replay, basic=arguments.basic, counted=arguments.counted), arguments.out
        )
    return hunt(arguments)


def replay(trial: Trial, out: str | None) -> int:
    print(trial.describe())
    if out:
        jaxnrp.write_ward(build(trial.draw.ward), out)
    trial.run()
    print("nothing found:", ", ".join(+trial.seen))
    return 0


def hunt(arguments: argparse.Namespace) -> int:
    deadline = time.monotonic() + 60 * arguments.minutes
    interrupted = threading.Event()

    def after_this_ward(*_: object) -> None:
        """The solver would take a `KeyboardInterrupt` for its own. A second one ends all."""
        interrupted.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    signal.signal(signal.SIGINT, after_this_ward)
    seen: Counter[str] = Counter()
    seed = arguments.first
    while (
        seen["wards"] < arguments.wards and time.monotonic() < deadline and not interrupted.is_set()
    ):
        trial = Trial(seed, basic=arguments.basic, counted=arguments.counted)
        seed += 1
        if not (arguments.large or trial.shares_kernels()):
            seen["seeds passed over, for want of --large"] += 1
            continue
        flags = " --basic" * arguments.basic + " --counted" * arguments.counted
        seen["findings"] += has_finding(trial, flags)
        seen.update(trial.seen, wards=1)
        if seen["wards"] % REPORT_EVERY == 0:
            print(summary(seen), flush=True)
        if seen["findings"] >= MOST_FINDINGS:
            break
    print(f"{summary(seen)}; go on with --first {seed}")
    for path, count in sorted(seen.items()):
        print(f"{count:8,}  {path}")
    return 1 if seen["findings"] else 0


def has_finding(trial: Trial, flags: str) -> bool:
    """Run a trial, and print what it found with the command that repeats it."""
    try:
        trial.run()
    except Exception as error:
        finding = "".join(traceback.format_exception_only(error)).strip()
        print(f"seed {trial.seed} ({trial.describe()})\n  {finding:.600}")
        print(f"  python scripts/differential.py --replay {trial.seed}{flags}", flush=True)
        return True
    return False


def summary(seen: Counter[str]) -> str:
    return f"{seen['wards']:,} wards, {seen['findings']} findings, {time.process_time():.0f} CPU s"


if __name__ == "__main__":
    sys.exit(main())
