"""Tables 1 to 3 of Almarashi, Algarni and Nassar (2020), 600,000 fits, against a SciPy loop.

ssjax's time includes importing it and compiling. The loop's is extrapolated from a few fits of
every method, size and truth.
"""

import time

import numpy as np
import pandas as pd
import scipy_loop
from common import HERE

REPLICATIONS, SAMPLED = 1000, 3


def main() -> None:
    """Print both times and their ratio."""
    printed = pd.concat(
        [pd.read_csv(HERE / "printed" / f"ten-methods-table{n}.csv") for n in (1, 2, 3)]
    )
    start = time.perf_counter()
    from ten_methods import METHODS, simulate

    table = simulate(printed, METHODS, replications=REPLICATIONS)
    ours, start = time.perf_counter() - start, time.perf_counter()
    for row in printed.itertuples():
        truth = np.array([1.5, row.rate_stress ** (-1 / 1.5), row.rate_strength ** (-1 / 1.5)])
        scipy_loop.bootstrap(row.method, truth, row.n_stress, SAMPLED)
    theirs = (time.perf_counter() - start) * REPLICATIONS / SAMPLED
    print(f"{len(table) * REPLICATIONS:,} fits, of which {table.failed.sum()} failed.")
    print(
        f"ssjax took {ours:.0f} s and the SciPy loop would take {theirs:,.0f} s: "
        f"{theirs / ours:.0f} times as long."
    )


if __name__ == "__main__":
    main()
