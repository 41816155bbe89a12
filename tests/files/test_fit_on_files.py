"""`ssjax fit` on files: the options for them, what it shows of them, and the report's name."""

import json

import numpy as np
import pytest
from reading import CAP, LOAD, table
from support import close

import ssjax as ss
from ssjax.cli.main import run
from ssjax.files.samples import figures


def test_each_side_is_shown_as_it_was_read(tmp_path, capsys):
    ends = [f">{x}" if x > 64 else x for x in CAP]
    starts = [x - 1 for x in CAP]
    (tmp_path / "a.csv").write_text('"Rig 2\n' + table("stress,from,strength", LOAD, starts, ends))
    command = ["fit", str(tmp_path / "a.csv"), "--skip", "1", "--low", "strength=from"]
    command += ["--family", "exponential", "--interval", "logit"]
    assert run([*command, "--json"]) == 0
    data = json.loads(capsys.readouterr().out)["data"]
    keys = "n", "least", "median", "greatest", "run_outs", "censored"
    assert [data["stress"][key] for key in keys] == close([10, 35.7, 41.3, 47.3, 0, 0])
    assert [data["strength"][key] for key in keys] == close([10, 52.7, 59.95, 66.8, 2, 10])
    assert run(command) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "as read count least median greatest run-outs" in lines
    assert "strength 10 52.7 59.95 66.8 2" in lines


@pytest.mark.parametrize("counts", [[1, 2, 5], [3, 1, 4], [1, 1, 1]])
def test_the_median_allows_for_counts(counts):
    x = [66.0, 52.0, 56.0]
    assert figures(ss.Sample(x, counts=counts)).median == np.median(np.repeat(x, counts))


def refusal(report, capsys):
    """The error of a run whose data file is missing, which comes after any about the report."""
    assert run(["fit", "missing.csv", "--report", str(report)]) == 1
    return capsys.readouterr().err


@pytest.mark.parametrize("name", ["other.xlsx", "r.pdf", "R.DOCX", "notes"])
def test_a_report_replaces_no_other_kind_of_file(name, tmp_path, capsys):
    (tmp_path / name).write_text("kept")
    assert "is an HTML page" in refusal(tmp_path / name, capsys)
    assert (tmp_path / name).read_text() == "kept"


def test_a_report_takes_no_other_kind_of_name(tmp_path, capsys):
    assert "r.html" in refusal(tmp_path / "r.pdf", capsys)
    (tmp_path / "r.html").symlink_to(tmp_path / "tests.xlsx")
    assert "is an HTML page" in refusal(tmp_path / "r.html", capsys)


@pytest.mark.parametrize("name", ["r.html", "R.HTM", "new", "run-0.95", "earlier", "/dev/stdout"])
def test_names_that_suit_a_report(name, tmp_path, capsys):
    (tmp_path / "earlier").write_text("<!DOCTYPE html>")
    assert "Cannot read missing.csv" in refusal(tmp_path / name, capsys)
