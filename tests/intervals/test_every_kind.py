"""What every registered kind of interval must satisfy, on a model whose exact answer is known."""

import numpy as np
import pytest
from scipy import stats
from support import close, ends, slow

import ssjax as ss
from ssjax.intervals import CREDIBLE_KINDS, KINDS, auto
from ssjax.intervals.likelihood import ModifiedLikelihood

# Ideal samples, so that resampling them is like drawing from their family.
X = stats.expon.ppf((np.arange(60) + 0.5) / 60)
DATA = {"stress": X, "strength": 2 * X}
ODDS = 2 * stats.f.ppf([0.05, 0.95], 120, 120)
EXACT = ODDS / (1 + ODDS)


@pytest.mark.parametrize("name", KINDS)
def test_it_is_near_the_exact_interval_and_inverts_its_test(name, route):
    fit = ss.fit("exponential", **DATA)
    interval = fit.interval(name, 0.9)
    assert (interval.kind, KINDS[name].name) == (name, name)
    # The basic rule reflects the estimate's distribution about the estimate, 2/3.
    expected = 4 / 3 - EXACT[::-1] if name.endswith("basic") else EXACT
    assert ends(interval) == pytest.approx(expected, abs=0.01)
    assert (interval.n_resamples is not None) == KINDS[name].resamples
    assert fit.interval(name, side="lower").low == close(interval.low)
    assert fit.test(interval.low, kind=name).pvalue == pytest.approx(0.05, abs=0.001)


@pytest.mark.parametrize("name", [slow(k) if k == "fiducial" else k for k in KINDS])
def test_it_serves_a_study(name):
    truth = {"stress.rate": 2, "strength.rate": 1}
    study = ss.Study(
        "exponential", [truth], [60], intervals=[name], replications=100, n_resamples=200
    )
    (row,) = study.run(progress=False).table.itertuples()
    assert (row.failed, row.note) == (0, "")
    assert stats.binomtest(round(100 * row.coverage), 100, 0.95).pvalue > 0.001


@pytest.mark.parametrize("name", CREDIBLE_KINDS)
def test_a_credible_interval_holds_its_probability(name):
    low, high = ends(ss.bayes("exponential", **DATA).interval(name, 0.9))
    assert np.diff(stats.f.cdf([r / (1 - r) / 2 for r in (low, high)], 120, 120))[0] == close(
        0.9, 1e-5
    )


def test_a_fit_its_test_and_a_study_fall_back_alike(monkeypatch):
    def nothing(self, batch, estimand, rows, *_, **__):
        return np.full((rows.size, 3), np.nan)

    monkeypatch.setattr(ModifiedLikelihood, "points", nothing)
    fit, rate = ss.fit("exponential", **DATA), "stress.rate"
    estimand = fit._asked(rate)
    chain = auto.candidates("auto", fit.batch.problem, fit.batch.designs, estimand)
    assert [kind.name for kind in chain] == ["rstar", "calibrated", "profile", "boot-bc"]
    for use in (lambda: fit.interval(of=rate), lambda: fit.test(1.0, of=rate)):
        with pytest.warns(ss.FitWarning, match="rstar interval failed"):
            assert use().kind == "calibrated"
    with pytest.raises(ss.ConvergenceError, match="rstar interval failed"):
        fit.interval("rstar", of=rate)
    study = ss.Study(
        "exponential", [fit.params], [60], intervals=["auto", "calibrated"], of=rate, replications=3
    )
    automatic, calibrated = study.run(progress=False).table.low
    assert automatic == calibrated
