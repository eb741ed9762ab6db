"""The time of small catalogues with random mixes of every option, as `tests/planning/test_laws.py` draws them.

python tasks.py bench mixes [COUNT]
"""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests" / "tools"))
from catalogues import random_catalogue


def seconds_an_item(seed):
    catalogue, start = random_catalogue(seed), time.process_time()
    catalogue.plan()
    return (time.process_time() - start) / len(catalogue.items)


if __name__ == "__main__":
    seconds_an_item(0)  # Pays for the imports.
    times = np.array([seconds_an_item(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 500)])
    print("| ms an item: median | 90th percentile | 99th | worst |\n|--:|--:|--:|--:|")
    print(f"| {' | '.join(f'{1000 * own:,.0f}' for own in np.percentile(times, [50, 90, 99, 100]))} |")
    print(
        "\nThe slowest seeds:", ", ".join(f"{seed} ({times[seed]:.1f} s)" for seed in np.argsort(-times)[:10])
    )
