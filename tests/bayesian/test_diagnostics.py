"""The diagnostics of chains are ArviZ's."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from support import TIMES, close

import ssjax as ss
from ssjax.bayesian import diagnostics, mcmc

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import arviz


def theirs(draws):
    return [float(np.squeeze(f(draws))) for f in (arviz.rhat, arviz.ess, arviz.mcse)]


def test_a_chain_far_narrower_than_the_others():
    draws = np.random.default_rng(0).standard_normal((1, 4, 2000)) * [[1], [1], [1], [0.1]]
    found = diagnostics.diagnose(draws)
    assert np.ravel(found) == close(theirs(draws[0]), 1e-3)
    assert found.rhat == diagnostics.rhat(draws) > 1.1
    assert diagnostics.diagnose(draws * 1e-200).mcse == close(found.mcse * 1e-200)


def test_a_posterior_reports_them_for_each_series():
    posterior = ss.bayes("exponential", **TIMES, method="gibbs")
    for name, found in posterior.diagnostics.items():
        assert list(found.values()) == close(theirs(posterior.draws[name]), 1e-3)
    assert [posterior.ess, posterior.mcse] == close(
        theirs(posterior.draws["reliability"])[1:], 1e-3
    )
    assert posterior.truncated == 0


def test_the_depth_limit_is_reported(monkeypatch):
    monkeypatch.setattr(mcmc, "MAX_DEPTH", 1)
    with pytest.warns(ss.PosteriorWarning, match="cut short at NUTS's depth limit"):
        posterior = ss.bayes("exponential", **TIMES, method="nuts", draws=2000, warmup=101)
    # A single small step seldom turns back.
    assert posterior.to_dict()["truncated"] == posterior.truncated > 2000


def test_long_chains_on_every_core_do_not_deadlock():
    code = """
import numpy as np, ssjax
from ssjax.bayesian import diagnostics
draws = np.random.default_rng(0).standard_normal((5, 4, 20000))
assert np.allclose(diagnostics.diagnose(draws).ess, 80000, rtol=0.1)
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=200)
