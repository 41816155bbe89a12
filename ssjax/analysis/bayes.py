"""`bayes`: from users' data and priors to a checked posterior."""

from typing import Any

import numpy as np

from ssjax.analysis.checks import check_count, checked_samples
from ssjax.analysis.fitting import two_samples
from ssjax.analysis.posterior import Posterior
from ssjax.distributions import derived
from ssjax.distributions.base import Distribution
from ssjax.distributions.registry import Family
from ssjax.distributions.weibull_frechet import WeibullFrechet
from ssjax.errors import ConvergenceError, PosteriorWarning, warn
from ssjax.estimation.fitting import Problem
from ssjax.estimation.methods import MLE
from ssjax.estimation.search import Data
from ssjax.inference.bayes import posterior, priors
from ssjax.inference.bayes.mcmc import Settings
from ssjax.inference.bayes.priors import EMPIRICAL, NONINFORMATIVE, Choice, PriorLike
from ssjax.inference.evidence import Evidence
from ssjax.models.layout import FIXED, Layout
from ssjax.models.model import Model, as_model
from ssjax.models.observations import aligned
from ssjax.numerics import batching
from ssjax.numerics.status import Status


def prior_cautions(layout: Layout, choice: Choice, data: Data | None) -> list[str]:
    """What a user must know about these priors."""
    messages = []
    if EMPIRICAL in choice:
        messages.append(
            "The empirical prior uses the data twice, so its intervals are too narrow: one of 95% "
            'covers about 83%. Use "noninformative", or a prior from other knowledge.'
        )
    for side in priors.doubtful_sides(layout, choice, data):
        family, scale = layout.families[side], layout.slots[side][-1]
        known = family is WeibullFrechet and scale != FIXED and choice[scale] == NONINFORMATIVE
        messages.append(
            f"With a noninformative prior, the posterior for the {family.name} family "
            f"{'is' if known else 'may be'} improper, and then its summaries mean nothing even "
            "when the chains look fine. Give its parameters proper priors, such as ss.Gamma."
        )
    return list(dict.fromkeys(messages))


def checked_settings(sampler: str, draws: int, warmup: int, chains: int) -> Settings:
    """A sampler's settings, within their limits."""
    settings = Settings(
        sampler,
        check_count("draws", draws, 20),
        check_count("warmup", warmup, 20, 10**6),
        check_count("chains", chains, 1, 1024),
    )
    check_count("draws times chains", settings.draws * settings.chains)
    return settings


def _require_mle(found: Evidence, what: str) -> None:
    status = Status(found.fits.status[0])
    if status != Status.OK:
        where = (
            "the MLE is on the boundary"
            if status == Status.BOUNDARY
            else f"the MLE failed: {status.reason}"
        )
        raise ConvergenceError(
            f'{what} needs an interior MLE, but {where}. Use method="nuts" with proper priors.'
        )


def bayes(
    model: Model | Family | str,
    *,
    stress: Any,
    strength: Any,
    prior: PriorLike = NONINFORMATIVE,
    method: str = "auto",
    seed: int = 0,
    draws: int = 2000,
    warmup: int = 500,
    chains: int = 4,
) -> Posterior:
    """The posterior of R.

    `prior` is one distribution for every free parameter, "noninformative" (1/theta if positive,
    else flat), "empirical", or a dict of those by parameter. `method` is "conjugate", "lindley",
    "nuts" or "gibbs"; "auto" is conjugate where that applies and otherwise NUTS. `draws` and
    `warmup` are for each chain. With proper priors a sample need not have any failure.
    """
    model = as_model(model)
    layout, template = model.parameters.layout, model.parameters.template
    choice, seed = priors.choose(prior, model.parameters), check_count("The seed", seed, 0, 2**64)
    settings = checked_settings(method, draws, warmup, chains)
    given = {f"{side} sample": s for side, s in two_samples(model, stress, strength).items()}
    # A side whose priors are all proper needs no information from its data.
    vouched = [
        all(isinstance(choice[s], Distribution) for s in slots if s != FIXED) and threshold == FIXED
        for slots, threshold in zip(layout.slots, layout.thresholds, strict=True)
    ]
    samples, rows = checked_samples(given, layout, template, MLE, vouched)
    problem, data = (
        Problem(layout, template, model.target, MLE).as_it_stands([]),
        batching.rows(aligned(rows, True), None),
    )
    found = Evidence(problem, data, problem.fit(data), [s.scheme for s in samples])
    method = posterior.resolve(method, layout, choice, data, found.schemes)
    if method == "lindley" or EMPIRICAL in choice:
        _require_mle(
            found, "Lindley's approximation" if method == "lindley" else "The empirical prior"
        )
    each = priors.for_batch(choice, found)

    source: posterior.Conjugate | posterior.Sampled | None = None
    if method == "lindley":
        summary, raw = posterior.by_lindley(found, each)
        if np.isnan(summary.logit[0]):
            raise ConvergenceError(
                f"Lindley's approximation gives R = {raw[0]:.10g}, outside [0, 1]: the samples are "
                'too small for it, or the prior is far from the MLE. Use method="auto".'
            )
    else:
        lanes = min(-(-settings.chains // 2), posterior.WIDE)
        source = posterior.source(method, found, each, settings, lambda _: (seed,), lanes)
        summary = posterior.summarise(source, found)
        if np.isnan(summary.logit[0]):
            raise ConvergenceError(
                "The posterior of R could not be computed: the prior rules out the data, or is so "
                "vague that it reaches beyond the range of float64. Check the prior and its units."
            )
    if np.isfinite(found.fits.theta).all():
        for distribution in layout.distributions(found.fits.theta[0].tolist()):
            derived.verify(distribution)
    result = Posterior(
        model, method, summary, source, found, seed, prior_cautions(layout, choice, data)
    )
    for message in result.warnings:
        warn(message, PosteriorWarning)
    return result
