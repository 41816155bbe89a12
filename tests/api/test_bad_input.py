import numpy as np
import pytest
from support import CARBON, SHARED_SHAPE, A

import ssjax as ss


@pytest.mark.parametrize("side", ["stress", "strength"])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([], "is empty. Give at least 2"),
        ([3.5], r"too short.*3\.5.*Give at least 2"),
        ([7, 7, 7, 7], "constant.* at 7, so the likelihood has no maximum"),
        ([1, np.nan, 3], "nan at index 1.*Remove"),
        ([1, 2, np.inf], "inf at index 2"),
        ([1, None, 3], "None at index 1"),
        ([1, "abc"], "'abc' at index 1"),
        ([4, -2, 9], "-2 at index 1.*another family"),
        ([0, 4, 7, 9, 15], "value 0 at index 0.*below a limit"),
        ([[1, 2], [3, 4]], r"shape \(2, 2\)"),
        (5.0, r"shape \(\)"),
        (np.ma.masked_equal([1, 2, 3], 2), "masked"),
        (ss.Sample([1, 2], censored=[True, True]), "no failures"),
        (ss.Sample.intervals([5, 6, 6], [6, 7, 7]), "could have failed at 6"),
        (ss.Sample.intervals([5, 6, 4], [8, 6, 10]), "could have failed at 6"),
    ],
)
def test_bad_data_names_the_sample(side, values, message):
    with pytest.raises(ss.DataError, match=f"{side} sample.*{message}"):
        ss.fit(SHARED_SHAPE, **CARBON | {side: values})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ss.fit("weibull", **CARBON, method="mel"), "Did you mean 'mle'.*rtad"),
        (lambda: ss.fit("weibull", **CARBON, solver="bfgs"), "newton, jaxopt"),
        (lambda: ss.fit(ss.Weibull(1, 2), **CARBON), "Pass the class"),
        (lambda: ss.fit_distribution("weibull", A, fixed={"shpae": 1}), "shape, scale"),
        (lambda: ss.fit_distribution("weibull", A, fixed={"shape": 0}), "must be positive"),
        (lambda: ss.fit_distribution("exponential", A, fixed={"rate": 1}), "nothing to fit"),
        (lambda: ss.Model("weibull", "gamma", shared=["scale"]), "both sides have are: shape"),
        (lambda: ss.Model("weibull", "weibull", ["shape"], {"stress.shape": 2}), "not fixed alike"),
        (lambda: ss.Model("weibull", "weibull", fixed={"shape": 1, "stress.shape": 2}), "both"),
        (lambda: ss.Model("weibull", "weibull", system=3), "Parallel"),
    ],
)
def test_bad_models(call, message):
    with pytest.raises(ss.ModelError, match=message):
        call()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "wlad"}, "Did you mean 'wald'"),
        ({"level": 95}, "between 0 and 1"),
        ({"side": "left"}, "two-sided, lower, upper"),
        ({"kind": "exact"}, "only free parameter"),
        ({"parameter": "scale"}, r"stress\.scale"),
        ({"kind": "boot-percentile", "n_resamples": 0}, "n_resamples"),
        ({"kind": "boot-percentile", "seed": -1}, "seed"),
    ],
)
def test_bad_interval_options(carbon_fit, options, message):
    with pytest.raises(ss.ModelError, match=message):
        carbon_fit.interval(**options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ss.Sample([1, 2], censored=[True]), "2 values but 1"),
        (lambda: ss.Sample([1, 2], censored=["F", "S"]), "holds 'F'"),
        (lambda: ss.Sample([1, 2], counts=[1, 0.5]), "whole"),
        (lambda: ss.Sample.progressive([1, 2], [0, -1]), "at least 0"),
        (lambda: ss.Sample.intervals([3], [2]), "from 3 to 2"),
        (lambda: ss.TypeII(5, 6), "at least 6"),
        (lambda: ss.datasets.load("carbon"), "carbon_fibre_10mm"),
    ],
)
def test_bad_samples(call, message):
    with pytest.raises(ss.DataError, match=message):
        call()


def test_the_users_array_is_left_as_it_was():
    values = A[::-1].copy()
    ss.fit_distribution("weibull", values)
    assert values.flags.writeable
    assert np.array_equal(values, A[::-1])


def test_too_many_units_for_a_method_that_ranks_them():
    with pytest.raises(ss.DataError, match="Use the MLE"):
        ss.fit_distribution("weibull", ss.Sample([1, 2, 3], counts=[10**7] * 3), "mps")


def test_arrays_of_parameters_that_do_not_fit():
    one, two = ss.Normal([1, 2], 1), ss.Normal([1, 2, 3], 1)
    with pytest.raises(ss.ModelError, match="do not broadcast"):
        ss.reliability(stress=one, strength=two)
    with pytest.raises(ss.ModelError, match="one distribution"):
        ss.TypeII(5, 3).sample(one, 0)
    assert ss.reliability(stress=ss.Normal([], 1), strength=ss.Normal(0, 1)).shape == (0,)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_of_components(library):
    frame = pytest.importorskip(library).DataFrame({"a": [6.0, 10, 5], "b": [8.0, 9, 10]})
    model = ss.Model("exponential", "exponential", system=ss.Series(2))
    assert ss.fit(model, stress=[1, 3], strength=frame).reliability == pytest.approx(4 / 6)
