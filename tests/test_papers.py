"""Each paper's script, at its quick setting."""

import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

FOLDER = Path(__file__).parent.parent / "experiments" / "papers"


@pytest.mark.parametrize(
    "paper", ["ten-methods", "peng-yan", "parallel-pareto", "weighted-lindley", "weibull-frechet"]
)
def test_quick_setting(paper, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(sys, "argv", [paper, "--setting", "quick", "--output", str(tmp_path)])
    runpy.run_path(str(FOLDER / f"{paper.replace('-', '_')}.py"), run_name="__main__")
    report = (tmp_path / f"{paper}.md").read_text()
    if paper == "weibull-frechet":
        assert "| even | gibbs (2, 0.2) | hpd |" in report
    else:
        cells = pd.read_csv(tmp_path / f"{paper}.csv")
        assert cells.ssjax.notna().all()
        assert cells[cells.can_match].agrees.mean() > 0.7
