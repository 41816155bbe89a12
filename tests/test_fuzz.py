"""Whatever the parsers are given, the outcome is a result or one of ssjax's own errors."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssjax as ss
from ssjax.errors import REFUSALS
from ssjax.files import notation
from ssjax.files.study_file import read_study

pytestmark = pytest.mark.filterwarnings("ignore::ssjax.SsjaxWarning")
quick = settings(max_examples=400, derandomize=True, database=None, deadline=None)


def made_of(*pieces):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=25).map("".join)


@quick
@given(
    made_of("weibull(", "normal(", "shape=", "scale", "mu=", "2", "-1", "nan", "1e999", *"(),= :")
)
def test_distribution_text(text):
    with contextlib.suppress(ss.ModelError):
        assert np.isfinite(notation.distribution(text).values).all()


def test_a_decimal_comma_in_distribution_text_is_named():
    with pytest.raises(ss.ModelError, match="decimal point"):
        notation.distribution("weibull(2,5, 60)")


def test_distribution_text_is_not_evaluated(tmp_path):
    with pytest.raises(ss.ModelError):
        notation.distribution(f"normal(mu=open({str(tmp_path / 'made')!r}, 'w'), sigma=1)")
    assert list(tmp_path.iterdir()) == []


STUDY = {"model": '"exponential"', "truths": "[{rate = 1}]", "sizes": "[5]"}
KEYS = [
    *STUDY,
    "methods",
    "intervals",
    "level",
    "side",
    "replications",
    "seed",
    "scale",
    "version",
    "x",
]
VALUES = st.recursive(
    st.sampled_from(
        [
            "1",
            "-1",
            "0.5",
            "nan",
            "1e30",
            "true",
            '"mle"',
            '"exponential"',
            '"gamma(1,1)"',
            '""',
            "2020-01-01",
        ]
    ),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda v: f"[{', '.join(v)}]")
        | st.dictionaries(
            st.sampled_from(
                [
                    "family",
                    "rate",
                    "n",
                    "time",
                    "failures",
                    "removals",
                    "prior",
                    "bayes",
                    "fixed",
                    "shared",
                    "system",
                    "stress",
                    "draws",
                    "name",
                ]
            ),
            inner,
            max_size=2,
        ).map(lambda d: f"{{{', '.join(map(' = '.join, d.items()))}}}")
    ),
    max_leaves=4,
)


@quick
@given(st.sampled_from(KEYS), VALUES)
def test_study_files(tmp_path_factory, key, value):
    path = tmp_path_factory.getbasetemp() / "fuzz.toml"
    path.write_text("\n".join(map(" = ".join, (STUDY | {key: value}).items())))
    with contextlib.suppress(*REFUSALS):
        assert repr(read_study(path)).startswith("Study(")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkpoint")
    study = ss.Study("exponential", [{"stress.rate": 3, "strength.rate": 1}], [5], replications=50)
    table = study.run(folder, progress=False).table
    return study, folder, table, {path: path.read_bytes() for path in sorted(folder.iterdir())}


@settings(quick, max_examples=150)
@given(st.integers(0, 1), st.floats(0, 1), st.integers(0, 40), st.binary(max_size=4))
def test_checkpoints(finished, which, place, length, filling):
    study, folder, table, files = finished
    for number, (path, content) in enumerate(files.items()):
        cut = int(place * len(content))
        damaged = content[:cut] + filling + content[cut + length :]
        path.write_bytes(damaged if number == which else content)
    with contextlib.suppress(ss.DataError):
        assert study.run(folder, progress=False).table.equals(table)
