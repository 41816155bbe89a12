"""The script that makes tests/reference/, on the files that are quick to make."""

import json
import subprocess
import sys
from pathlib import Path

from support import reference

FOLDER = Path(__file__).parent / "reference"


def make(*arguments):
    command = [sys.executable, FOLDER / "make.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_the_stored_values_are_reproduced():
    done = make("--check", "tails", "parallel-pareto")
    assert (done.returncode, done.stdout) == (0, "tails: agrees\nparallel-pareto: agrees\n")


def test_a_wrong_value_is_reported_and_only_it_is_rewritten(tmp_path):
    path, stored = tmp_path / "parallel-pareto.json", reference("parallel-pareto")
    stored["lambda_known_1"]["R"] *= 1 + 1e-7
    path.write_text(json.dumps(stored))
    done = make("--check", "--folder", tmp_path, "parallel-pareto")
    assert done.returncode == 1
    assert [line.split(":")[0] for line in done.stdout.splitlines()] == [
        "parallel-pareto/lambda_known_1/R"
    ]
    assert json.loads(path.read_text()) == stored
    assert make("--folder", tmp_path, "parallel-pareto").returncode == 0
    assert json.loads(path.read_text()) == reference("parallel-pareto")
