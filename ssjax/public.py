"""The public interface: these names, and nothing else, are reached as `ssjax.<name>`."""

from ssjax import datasets
from ssjax.analysis.bayes import bayes
from ssjax.analysis.bootstrap import Bootstrap
from ssjax.analysis.comparison import compare
from ssjax.analysis.fitting import fit, fit_distribution
from ssjax.analysis.intervals import HypothesisTest, Interval
from ssjax.analysis.nesting import likelihood_ratio_test
from ssjax.analysis.nonparametric import empirical, total_time_on_test
from ssjax.analysis.plots.forest import plot_methods
from ssjax.analysis.posterior import Posterior
from ssjax.analysis.results import DistributionFit, Fit
from ssjax.analysis.unbiased import umvue
from ssjax.distributions.base import Distribution, Pivot
from ssjax.distributions.conformance import check_distribution
from ssjax.distributions.domains import NonNegative, Positive, Real, UnitInterval
from ssjax.distributions.exponential import Exponential
from ssjax.distributions.exponentiated_pareto import ExponentiatedPareto
from ssjax.distributions.gamma import Gamma
from ssjax.distributions.lognormal import LogNormal
from ssjax.distributions.normal import Normal
from ssjax.distributions.peng_yan import PengYanWeibull
from ssjax.distributions.registry import family
from ssjax.distributions.textbook import (
    BurrXII,
    Frechet,
    GeneralizedExponential,
    Gumbel,
    Kumaraswamy,
    Lindley,
    LogLogistic,
    Lomax,
    Rayleigh,
    Weibull3,
)
from ssjax.distributions.weibull import Weibull
from ssjax.distributions.weibull_frechet import WeibullFrechet
from ssjax.distributions.weighted_lindley import WeightedLindley
from ssjax.errors import (
    BoundaryWarning,
    CheckpointWarning,
    ConvergenceError,
    DataError,
    FileWarning,
    FitWarning,
    ModelError,
    PosteriorWarning,
    ResamplingWarning,
    SsjaxWarning,
)
from ssjax.estimation.methods import Objective
from ssjax.files.reader import Samples, read_samples
from ssjax.models.model import Model
from ssjax.models.reliability import failure_probability, reliability
from ssjax.models.sample import Sample
from ssjax.models.schemes import Progressive, TypeI, TypeII
from ssjax.models.systems import KOutOfN, Parallel, Series
from ssjax.numerics.kernel_cache import enable_cache
from ssjax.studies.grid import Bayes
from ssjax.studies.planning import Plan, plan
from ssjax.studies.result import StudyResult
from ssjax.studies.study import Study

__all__ = [
    "Bayes",
    "Bootstrap",
    "BoundaryWarning",
    "BurrXII",
    "CheckpointWarning",
    "ConvergenceError",
    "DataError",
    "Distribution",
    "DistributionFit",
    "Exponential",
    "ExponentiatedPareto",
    "FileWarning",
    "Fit",
    "FitWarning",
    "Frechet",
    "Gamma",
    "GeneralizedExponential",
    "Gumbel",
    "HypothesisTest",
    "Interval",
    "KOutOfN",
    "Kumaraswamy",
    "Lindley",
    "LogLogistic",
    "LogNormal",
    "Lomax",
    "Model",
    "ModelError",
    "NonNegative",
    "Normal",
    "Objective",
    "Parallel",
    "PengYanWeibull",
    "Pivot",
    "Plan",
    "Positive",
    "Posterior",
    "PosteriorWarning",
    "Progressive",
    "Rayleigh",
    "Real",
    "ResamplingWarning",
    "Sample",
    "Samples",
    "Series",
    "SsjaxWarning",
    "Study",
    "StudyResult",
    "TypeI",
    "TypeII",
    "UnitInterval",
    "Weibull",
    "Weibull3",
    "WeibullFrechet",
    "WeightedLindley",
    "bayes",
    "check_distribution",
    "compare",
    "datasets",
    "empirical",
    "enable_cache",
    "failure_probability",
    "family",
    "fit",
    "fit_distribution",
    "likelihood_ratio_test",
    "plan",
    "plot_methods",
    "read_samples",
    "reliability",
    "total_time_on_test",
    "umvue",
]
