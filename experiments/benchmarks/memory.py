"""The time and peak memory of a study with nested bootstraps, as its fits grow tenfold.

Arguments replace the numbers of replications: 10000 makes 100 million fits.
"""

import resource
import sys
import time

import ssjax as ss

RESAMPLES = 10_000


def peak_megabytes() -> float:
    """The most memory that this process has held so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    """Print a Markdown table."""
    model = ss.Model(ss.Weibull, ss.Weibull, shared=["shape"])
    truth = {"shape": 1.5, "stress.scale": 1.0, "strength.scale": 2.0}
    print("| fits | seconds | peak memory, MB |\n|---|---|---|")
    for replications in map(int, sys.argv[1:] or (10, 100, 1000)):
        start = time.perf_counter()
        ss.Study(
            model,
            [truth],
            [10],
            intervals=["boot-percentile"],
            replications=replications,
            n_resamples=RESAMPLES,
        ).run(progress=False)
        print(
            f"| {replications * RESAMPLES:,} | {time.perf_counter() - start:.0f} | "
            f"{peak_megabytes():.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
