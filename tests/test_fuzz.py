"""Whatever the parsers are given, the outcome is a result or one of ssjax's own errors."""

import contextlib
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssjax as ss
from ssjax.errors import REFUSALS
from ssjax.files import cells, notation
from ssjax.files.study_file import read_study

pytestmark = pytest.mark.filterwarnings("ignore::ssjax.SsjaxWarning")
quick = settings(max_examples=400, derandomize=True, database=None, deadline=None)


def made_of(*pieces):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=25).map("".join)


TABLES = made_of(
    "stress",
    "strength",
    "stress,strength\n",
    "1",
    "2.5",
    "1,234",
    *',,;\t\n\n\r" ><-e#',
    "F",
    "MPa",
    "Mean",
    "NA",
    "---",
    "1e308",
    "\n\n",
    "sep=;\n",
)


@quick
@given(
    TABLES.map(lambda text: text.encode("utf-8", "replace")) | st.binary(max_size=40), st.booleans()
)
def test_data_files(content, one_file):
    with contextlib.suppress(ss.DataError):
        files = io.BytesIO(content), io.StringIO("1\n2")
        found = (
            ss.read_samples(files[0])
            if one_file
            else ss.read_samples(stress=files[0], strength=files[1])
        )
        assert all(sample.size and np.isfinite(sample.values).all() for sample in found)


@quick
@given(
    st.floats(allow_nan=False, allow_infinity=False),
    st.sampled_from(["{!r}", "{:.17e}", "{:,.3f}"]),
)
def test_any_written_number_reads_back(number, form):
    text = form.format(number)
    if len(text) <= 100:
        swapped = text.translate(str.maketrans(".,", ",."))
        assert cells.read(text).point == cells.read(swapped).comma == float(text.replace(",", ""))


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
