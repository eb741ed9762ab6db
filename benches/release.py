"""This checkout beside the first release, in one run: `plan`, single solves and awkward items. Takes some ten minutes.

The release is built from the git history into .venv-release. The two take turns, each in a process of its own.
Further arguments are forecast files of your own, to be planned too.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import baselines
import workloads
from cases import CASES
from orderupto import _native
from orderupto._catalogue import work
from orderupto._engine.source import Source
from timing import best_times

RELEASE = "09f8615"
ROOT = Path(__file__).parents[1]
RELEASE_PYTHON = ROOT / ".venv-release" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PLAIN, TARGET = {"shortage_cost": 9}, {"target_fill_rate": 0.95}


class Worker:
    def __init__(self, python):
        # Without -E, a PYTHONPATH could make both import this checkout.
        command = [python, "-E", Path(__file__).with_name("workloads.py")]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def __call__(self, *call):
        print(json.dumps(call), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def in_turns(workers, rounds, *call):
    """The best time of each worker."""
    return np.min([[worker(*call) for worker in workers] for _ in range(rounds)], axis=0)


def arithmetic(*call):
    """The share of `plan`'s time that goes on listing probabilities and on the core: the rest is Python and tables."""
    spent = []

    def timed(function):
        def run(*arguments):
            began = time.perf_counter()
            result = function(*arguments)
            spent.append(time.perf_counter() - began)
            return result

        return run

    workloads.plan(*call)
    with (
        patch.object(_native, "solve_each", timed(_native.solve_each)),
        patch.object(work, "Source", timed(Source)),
    ):
        timed(workloads.plan)(*call)
    return sum(spent[:-1]) / spent[-1]


def catalogues(workers, folder, files):
    print(
        "| `plan` on one core | ms an item | times as fast | arithmetic | target | times as fast | plain solves |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    tables = {Path(file).name: (file, None, {"setup_cost": 20, "lead_time": 1}) for file in files}
    for means in ((0.2, 2), (1, 1000), (10, 5000)):
        own = Path(tempfile.mkdtemp(dir=folder))
        workloads.generate(own, 1500, 12, means)
        tables[f"means of {means[0]} to {means[1]:,}"] = (f"{own}/forecast.csv", f"{own}/items.csv", {})
    own = tempfile.mkdtemp(dir=folder)
    workloads.generate(own, 100, 12, (0.2, 20))
    tables["lost sales, lead time 2"] = (f"{own}/forecast.csv", None, {"lead_time": 2, "lost_sales": True})
    for name, (forecast, items, options) in tables.items():
        (was, plain), (was_target, target) = (
            in_turns(workers, rounds, "plan", forecast, items, options | costs | {"workers": 1})
            for costs, rounds in ((PLAIN, 3), (TARGET, 1))
        )
        share = arithmetic(forecast, items, options | PLAIN | {"workers": 1})
        targeted = f"{target:.2f} | {was_target / target:.1f} | {target / plain:.1f}"
        print(f"| {name} | {plain:.2f} | {was / plain:.1f} | {share:.0%} | {targeted} |", flush=True)


def cores(workers, folder):
    print("\n| 3,000 items: two cores over one | release | now |\n|---|--:|--:|")
    for means in ((0.2, 2), (1, 1000)):
        workloads.generate(folder, 3000, 12, means)
        call = ("plan", f"{folder}/forecast.csv", f"{folder}/items.csv")
        one, two = np.min(
            [[in_turns(workers, 1, *call, PLAIN | {"workers": n}) for n in (1, 2)] for _ in range(3)], 0
        )
        print(
            f"| means of {means[0]} to {means[1]:,} | {one[0] / two[0]:.2f} | {one[1] / two[1]:.2f} |",
            flush=True,
        )


def solves(workers):
    print("\n| `solve` | ms | times as fast | as the NumPy program |\n|---|--:|--:|--:|")
    for name, case in CASES.items():
        program = partial(baselines.poisson_program, case.means, case.costs, case.window)
        comparable = case.family == "poisson" and not case.lead_time
        times = [
            [*in_turns(workers, 1, "case", name), best_times([program], 0.3)[0] if comparable else np.nan]
            for _ in range(3)
        ]
        was, now, numpy = np.min(times, axis=0)
        print(
            f"| {name} | {now:.2f} | {was / now:.1f} | {'' if np.isnan(numpy) else f'{numpy / now:.1f}'} |",
            flush=True,
        )


def awkward(workers, count):
    times = np.array([[worker("awkward", seed)[0] for worker in workers] for seed in range(count)])
    print(
        f"\n| {count} awkward items, solved and evaluated: ms | median | 90% | worst | over 0.5 s | the first three |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    for name, own in zip(("release", "now"), times.T, strict=True):
        sizes = " | ".join(f"{time:,.0f}" for time in np.quantile(own, [0.5, 0.9, 1]))
        print(f"| {name} | {sizes} | {(own > 500).sum()} | {', '.join(f'{time:,.0f}' for time in own[:3])} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--awkward", type=int, default=100, help="how many awkward items")
    given = parser.parse_args()
    if not RELEASE_PYTHON.exists():
        venv.create(RELEASE_PYTHON.parents[1], with_pip=True)
    if subprocess.call([RELEASE_PYTHON, "-E", "-c", "import orderupto"], stderr=subprocess.DEVNULL):
        subprocess.check_call(
            [RELEASE_PYTHON, "-m", "pip", "install", "--quiet", f"git+{ROOT.as_uri()}@{RELEASE}"]
        )
    both = [Worker(RELEASE_PYTHON), Worker(sys.executable)]
    with tempfile.TemporaryDirectory() as scratch:
        catalogues(both, scratch, given.files)
        cores(both, scratch)
    solves(both)
    awkward(both, given.awkward)
