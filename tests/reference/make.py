"""Recompute the expected values in this folder, without ssjax. See README.md."""

import argparse
import importlib
import json
import sys
from pathlib import Path

import numpy as np
from calculus import Within

HERE = Path(__file__).parent
NAMES = [
    "parallel-pareto",
    "peng-yan",
    "tails",
    "ten-methods",
    "weibull-frechet",
    "weighted-lindley",
]
RELATIVE = 1e-8


def agree(new, old):
    if isinstance(new, float) and isinstance(old, int | float):
        return abs(new - old) <= (new.margin if isinstance(new, Within) else RELATIVE * abs(new))
    return new == old


def merge(new, old, place, differences):
    """`new`, with the old numbers where they agree. The rest is noted in `differences`."""
    if isinstance(new, np.ndarray):
        new = new.tolist()
    if isinstance(new, dict):
        old = old if isinstance(old, dict) else {}
        differences += [f"{place}/{key}: stored, but not made" for key in old if key not in new]
        return {k: merge(v, old.get(k, ...), f"{place}/{k}", differences) for k, v in new.items()}
    if isinstance(new, list):
        if not isinstance(old, list) or len(old) != len(new):
            old = [...] * len(new)
        return [merge(v, old[i], f"{place}/{i}", differences) for i, v in enumerate(new)]
    if agree(new, old):
        return old
    differences.append(f"{place}: made {new}, stored {'nothing' if old is ... else old}")
    return float(f"{new:.12g}") if isinstance(new, float) else new


def text(value, indent=""):
    """JSON with a line for each key."""
    if not isinstance(value, dict):
        return json.dumps(value, allow_nan=False)
    lines = [f"{indent} {json.dumps(k)}: {text(v, indent + ' ')}" for k, v in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; by default, all")
    parser.add_argument("--check", action="store_true", help="compare, and write nothing")
    parser.add_argument("--folder", type=Path, default=HERE, help="where the JSON files are")
    options, failed = parser.parse_args(), False
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"there is no file called {', '.join(sorted(unknown))}")
    for name in options.names or NAMES:
        path, differences = options.folder / f"{name}.json", []
        stored = json.loads(path.read_text()) if path.exists() else {}
        made = importlib.import_module(name.replace("-", "_")).values()
        merged = merge(made, stored, name, differences)
        print("\n".join(differences) or f"{name}: agrees")
        if options.check:
            failed |= bool(differences)
        else:
            path.write_text(text(merged) + "\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
