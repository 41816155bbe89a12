"""Record a release: its interface, and partly finished checkpoints with their final tables.

The files in `stored/` were written by running this with commit 255f960 installed. They are never
written again: a later release gets a folder of its own.
"""

import inspect
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import ssjax as ss

STORED = Path(__file__).parent / "stored"
COMMANDS = ("fit", "reliability", "study", "plan", "families")


def own_study():
    """A study of a user's family and objective, which a checkpoint knows by their values."""
    own = runpy.run_path(str(STORED / "own_family.py"))
    truth = (ss.Exponential(2.0), ss.Exponential(0.5))
    return ss.Study(own["Mean"], [truth], [5], ["mle", own["match_the_mean"]], replications=40)


def command(*args):
    return subprocess.check_output([sys.executable, "-m", "ssjax", *map(str, args)], text=True)


def parameters(item):
    """Each parameter's name, kind and default."""
    found = inspect.signature(item).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in found if p.name != "self"]


def documented(reference):
    """From the manual's reference: every name, and the parameters of those that are called."""
    found = {}
    for section in reference.split("\n## ")[1:]:
        name, called = re.match(r"`(\w+)(\(?)", section).groups()
        item = getattr(ss, name)
        if inspect.isclass(item) and issubclass(item, ss.Distribution) and called:
            found[name] = {"family": list(item.parameters)}
            continue
        found[name] = {"parameters": parameters(item)} if called else {}
        for member, called in re.findall(r"^- `(\w+)(\(?)", section, re.MULTILINE):
            if hasattr(item, member):
                own = {"parameters": parameters(getattr(item, member))} if called else {}
                found[f"{name}.{member}"] = own
    return found


def flags(name):
    return sorted(set(re.findall(r"^  (--[\w-]+)", command(name, "--help"), re.MULTILINE)))


def record(reference):
    interface = {"names": documented(reference), "flags": {name: flags(name) for name in COMMANDS}}
    lines = (
        ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
        for part in interface.values()
    )
    text = ",\n".join(
        f' "{key}": {{\n{part}\n }}' for key, part in zip(interface, lines, strict=True)
    )
    (STORED / "interface.json").write_text(f"{{\n{text}\n}}\n")
    folder = STORED / "checkpoint"
    command(
        "study", STORED / "study.toml", "--checkpoint", folder, "--output", STORED / "table.csv"
    )
    for piece in sorted(folder.glob("piece-*"))[1::3]:
        piece.unlink()
    folder = STORED / "own-checkpoint"
    own_study().run(folder, progress=False).to_csv(STORED / "own-table.csv")
    min(folder.glob("piece-*")).unlink()


if __name__ == "__main__":
    record((Path(ss.__file__).parent.parent / "docs" / "reference.md").read_text("utf-8"))
