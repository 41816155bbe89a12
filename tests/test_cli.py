import json

import pytest
from support import CARBON, TEN, close, reference

from ssjax.cli.main import run

EXAMPLE = ["fit", "--example", "carbon-fibre", "--family", "weibull", "--shared", "shape"]


def test_the_demo(capsys):
    assert run([*EXAMPLE, "--method", "all", "--resamples", "100"]) == 0
    text = capsys.readouterr().out
    assert "20 mm carbon fibres, less 0.75" in text
    assert "parametric bootstrap, percentile, from 100 refits" in text
    for method in TEN:
        assert f"{reference('ten-methods')[method]['R']:.7f}" in text


def test_a_csv_with_columns_of_unequal_length(tmp_path, capsys):
    x, y = CARBON.values()
    path = tmp_path / "data.csv"
    path.write_text(
        "stress,strength\n"
        + "".join(f"{a},{y[i] if i < y.size else ''}\n" for i, a in enumerate(x))
    )
    assert (
        run(
            [
                "fit",
                str(path),
                "--family",
                "weibull",
                "--shared",
                "shape",
                "--side",
                "lower",
                "--json",
            ]
        )
        == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert (found["reliability"], found["failure_probability"]) == close((0.7623614, 0.2376386))
    assert (found["interval"]["kind"], found["interval"]["level"], found["interval"]["high"]) == (
        "rstar",
        0.95,
        1,
    )
    assert found["data"]["strength"]["n"] == 63


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["fit"], "--example"),
        (["fit", "missing.csv"], "missing.csv"),
        ([*EXAMPLE, "--method", "mel"], "Did you mean 'mle'"),
        ([*EXAMPLE, "--level", "high"], "--level"),
        ([*EXAMPLE, "--fixed", "shape"], "shape=2.5"),
        ([*EXAMPLE, "--system", "many"], "parallel:3"),
    ],
)
def test_an_error_is_one_line(capsys, args, message):
    assert run(args) != 0
    output = capsys.readouterr()
    assert output.out == ""
    assert message in output.err
    assert output.err.count("\n") == 1


def test_families(capsys):
    assert run(["families"]) == 0
    assert "kumaraswamy(a, b) on (0, 1)\n    F = 1 - (1 - x^a)^b" in capsys.readouterr().out
