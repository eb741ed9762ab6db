"""This checkout beside any git revision, in one run: catalogues, single solves and awkward items. Takes ten minutes.

The revision is built from the git history into a folder of .venv. The two take turns, each in a process of its own.
Further arguments are files of real demand, as `histories.py` reads them. With none, demand is generated.
"""

import argparse
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

import baselines
from cases import CASES
from timing import best_times
from workloads import SETTINGS

ROOT = Path(__file__).parents[1]


def built(revision):
    """The folder that holds that revision's package."""
    commit = subprocess.check_output(["git", "rev-parse", "--short", revision], cwd=ROOT, text=True).strip()
    folder = Path(sys.prefix, f"revision-{commit}")
    if not folder.exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder]
        subprocess.check_call([*install, f"git+{ROOT.as_uri()}@{commit}"])
    return folder


class Worker:
    """Times the package in a folder, or else this checkout's."""

    def __init__(self, folder=""):
        command, variables = (
            [sys.executable, Path(__file__).with_name("workloads.py")],
            {"PYTHONPATH": str(folder)},
        )
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, env=os.environ | variables, text=True, **pipes)

    def __call__(self, *call):
        print(json.dumps(call), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def in_turns(workers, rounds, *call):
    """The best time of each worker."""
    return np.min([[worker(*call) for worker in workers] for _ in range(rounds)], axis=0)


def catalogues(workers, histories, rows):
    print(
        "| settings | demand | items a second on one core | times as fast | two cores over one |\n|---|---|--:|--:|--:|"
    )
    for name in rows:
        for history in histories:
            rounds = [
                [
                    *in_turns(workers, 1, "catalogue", history, name, 1),
                    workers[1]("catalogue", history, name, 2),
                ]
                for _ in range(3)
            ]
            was, now, on_two = np.min(rounds, axis=0)
            demand = Path(history).stem if history else "generated"
            print(
                f"| {name} | {demand} | {1000 / now:,.0f} | {was / now:.1f} | {now / on_two:.2f} |",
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
    for name, own in zip(("revision", "now"), times.T, strict=True):
        sizes = " | ".join(f"{time:,.0f}" for time in np.quantile(own, [0.5, 0.9, 1]))
        print(f"| {name} | {sizes} | {(own > 500).sum()} | {', '.join(f'{time:,.0f}' for time in own[:3])} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", nargs="*")
    parser.add_argument("--against", default="HEAD", help="the git revision")
    parser.add_argument(
        "--rows", nargs="*", default=list(SETTINGS), choices=SETTINGS, help="the catalogues' settings"
    )
    parser.add_argument(
        "--awkward", type=int, default=100, help="how many awkward items; 0 for catalogues alone"
    )
    given = parser.parse_args()
    both = [Worker(built(given.against)), Worker()]
    catalogues(both, given.histories or [None], given.rows)
    if given.awkward:
        solves(both)
        awkward(both, given.awkward)
