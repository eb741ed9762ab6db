"""How the time of `solve` grows with the periods, the tolerance and each ordering rule; its floor; and the import."""

import compileall
import subprocess
import sys
from functools import partial

import numpy as np
from scipy import special

import baselines
import orderupto as ou
from cases import CASES, Case, long_means
from timing import best_times

EXAMPLE = CASES["Example 4.1"]
RULES = [
    {"lost_sales": True},
    {"min_order": 100},
    {"max_order": 83.333},
    {"max_order": 150},
    {"order_multiple": 24},
    {"order_multiple": 12, "min_order": 48, "max_order": 144},
    {"holding_cost": ou.Tiered([0.5, 2], [50])},
    *({"lead_time": lead_time} for lead_time in (1, 2, 4, 8, 16)),
]


def table(title, calls):
    """The time of each call, and its ratio to the first."""
    times = best_times(list(calls.values()), 3)
    print(f"\n| {title} | ms | ratio |\n|---|--:|--:|")
    for name, time in zip(calls, times, strict=True):
        print(f"| {name} | {time:.2f} | {time / times[0]:.2f} |", flush=True)


def solving(case, changes=None, **options):
    return lambda: ou.solve(case.problem().replace(**changes) if changes else case.problem(), **options)


def special_functions():
    """The normal CDF and density at as many points as the final grid has within 5.4 sd of each mean."""
    step = ou.solve(EXAMPLE.problem()).step
    scores = np.concatenate([np.arange(-5, 5.4, 5 * step / mean) for mean in EXAMPLE.means])
    return lambda: (special.ndtr(scores), np.exp(scores))


def importing(modules):
    return partial(subprocess.check_call, [sys.executable, "-c", f"import {modules}"])


if __name__ == "__main__":
    plain = partial(
        baselines.plain_certificate,
        baselines.truncated_normal,
        EXAMPLE.means,
        EXAMPLE.costs,
        0.09,
        EXAMPLE.window,
    )
    table("Example 4.1 at step 0.09", {"solve": solving(EXAMPLE, step=0.09), "plain NumPy": plain})
    table("periods", {periods: solving(Case("gamma", long_means(periods))) for periods in (30, 300, 3000)})
    table("rtol", {f"{rtol:g}": solving(EXAMPLE, rtol=rtol) for rtol in (1e-4, 1e-6, 1e-8)})
    table("rule", {"none": solving(EXAMPLE)} | {str(rule): solving(EXAMPLE, rule) for rule in RULES})
    table("floor", {"solve": solving(EXAMPLE), "its special functions alone": special_functions()})
    # As pip does when it installs a package.
    compileall.compile_dir(ou.__path__[0], quiet=1)
    table("import", {modules: importing(modules) for modules in ("numpy, scipy.special", "orderupto")})
