"""The report: what it says, against SciPy, and how a real browser shows and prints it."""

import datetime
import hashlib
import io
import re
import shutil

import numpy as np
import pytest
from pages import EXAMPLES, report
from scipy import stats
from support import CAP, LOAD, PARTS, close

import ssjax as ss
from ssjax.cli.main import run

NAME = "<script>alert(1)</script> $載荷$\x1b[2J"
NORMAL = "--family", "normal", "--side", "lower"
BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Loads in N under an awkward name, capacities in kN, a target, and two families a side."""
    folder = tmp_path_factory.mktemp("report")
    rows = "".join(f"{1000 * x:.0f},{y}\n" for x, y in zip(LOAD, CAP, strict=True))
    (folder / "t.csv").write_text(f"{NAME} (N),Bolt capacity [kN]\n{rows}", "utf-8")
    options = "--stress", 1, "--strength", 2, "--family", "normal,weibull", "--target", 0.999
    return report(folder, folder / "t.csv", *options, "--basis", "B")


def test_the_decision_leads_and_the_rest_follows_in_order(page):
    assert list(page.sections)[1:] == [
        *("Decision", "Which tail decides", "The bound under each pair of families"),
        *("Basis values", "Parameters", "The data as read", "Record", "Appendix"),
        *("Goodness of fit", "The uncertainty of R", "Other methods", "The values"),
    ]
    assert page.sections["Decision"].strip().startswith("The target R = 0.999 is NOT shown")
    assert "beyond the data" in page.sections["Decision"]


def test_axes_carry_the_names_and_the_unit_that_the_values_are_in(page):
    stress, strength = (page.pictures[f"{s} on normal paper"] for s in ("Stress", "Strength"))
    assert {"Bolt capacity (kN)", "90% band", "weibull", "B-basis"} <= {*strength}
    assert "<script>alert(1)</script> $載荷$\\x1b[2J (kN)" in stress
    assert not any("Value" in words for words in page.pictures.values())


def test_each_pair_has_the_bound_that_naming_it_gives_and_the_answer_is_the_least(page):
    header, *rows = (r for r in page.rows if r[1].startswith(("R, with", ">=")) and len(r) == 3)
    cells = {
        (row[0], title.split()[3]): float(text[2:])
        for row in rows
        for title, text in zip(header[1:], row[1:], strict=True)
    }
    assert len(cells) == 4
    for families, shown in cells.items():
        bound = ss.fit(ss.Model(*families), stress=LOAD, strength=CAP).interval(side="lower").low
        assert 0 <= bound - shown < 1e-4
    assert f"R is at least {min(cells.values())}" in page.sections["Decision"]
    assert {"95% bound (envelope)", "the cut of that level"} <= {
        *page.pictures["Profile likelihood"]
    }


def test_the_parameters_the_data_and_the_record(page):
    estimate, error = map(float, page.row("strength.mu"))
    assert [estimate, error] == close([CAP.mean(), CAP.std() / np.sqrt(10)], 5e-4)
    listed = re.findall(r"^\d\d(?:\.\d)?$", page.sections["The values"], re.MULTILINE)
    assert list(map(float, listed)) == close([*LOAD, *CAP])
    digest = hashlib.sha256((page.path.parent / "t.csv").read_bytes()).hexdigest()
    assert page.row("Input")[0].endswith(f"t.csv, SHA-256 {digest}")
    age = datetime.datetime.now().astimezone() - datetime.datetime.fromisoformat(*page.row("Date"))
    assert 0 <= age.total_seconds() < 7200
    assert all(text in page.text for text in ("Anderson-Darling", "mps", "Seed 0", "jax 0."))
    assert "count" in page.row("side")


def test_it_has_no_script_and_no_link_and_survives_a_failed_run(page):
    assert "script" not in {tag for tag, _ in page.tags}
    assert {a["src"][:5] for _, a in page.tags if "src" in a or "href" in a} == {"data:"}
    before = page.path.read_bytes()
    options = ["--stress", "1", "--strength", "2", "--family", "kumaraswamy"]
    assert run(["fit", str(page.path.parent / "t.csv"), *options, "--report", str(page.path)]) == 1
    assert page.path.read_bytes() == before


@pytest.mark.skipif(BROWSER is None, reason="it needs Chromium or Chrome on the PATH")
def test_in_a_browser_on_a_screen_on_a_phone_and_in_print(page):
    from playwright.sync_api import sync_playwright
    from pypdf import PdfReader

    widths = "[...document.images].map(image => [image.naturalWidth, image.width])"
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=BROWSER) as b:
        tab, requests, complaints = b.new_page(viewport={"width": 1280, "height": 720}), [], []
        tab.on("request", lambda request: requests.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda what: complaints.append(what))
        tab.goto(page.path.as_uri())
        natural, shown = np.array(tab.evaluate(widths)).T
        assert natural.all() and (shown[:2] > 850).all()
        assert tab.locator(".answer").bounding_box()["y"] < 200
        printed = [sheet.extract_text() for sheet in PdfReader(io.BytesIO(tab.pdf())).pages]
        tab.set_viewport_size({"width": 360, "height": 640})
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    assert (requests, complaints) == ([page.path.as_uri()], [])
    assert "NOT shown to be met" in printed[0] and len(printed) <= 8
    (signed,) = (i for i, text in enumerate(printed) if "Checked by" in text)
    assert "SHA-256" in printed[signed] and "Appendix" in printed[signed + 1]


def test_a_design_load_from_standard_input(tmp_path, monkeypatch):
    content = (EXAMPLES / "coupons.csv").read_bytes()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    page = report(tmp_path, "-", "--stress-known", 42, *NORMAL)
    y = PARTS["strength"]
    fitted = stats.norm(y.mean(), y.std())
    found = re.search(r"between (\S+) and (\S+) in 80%", page.sections["Which tail decides"])
    ends = fitted.ppf(fitted.cdf(42) * np.array([0.1, 0.9]))
    assert list(map(float, found.groups())) == close(ends, 1e-3)
    assert page.sections["Decision"].strip().startswith("With 95% confidence, R is at least 0.9653")
    assert "The data fit a gumbel-min strength about as well or better" in page.sections["Decision"]
    assert "given as 42" in page.sections["The known load"]
    assert hashlib.sha256(content).hexdigest() in page.sections["Record"]


def test_basis_values_with_no_stress(tmp_path):
    page = report(tmp_path, EXAMPLES / "coupons.csv", "--basis", *NORMAL)
    assert page.sections["Decision"].strip().startswith("A-basis")
    assert page.row("B-basis")[2] == page.row("normal")[1] == "46.6535"
    assert "The A-basis is below the least strength" in page.sections["Decision"]
    assert {"A-basis", "capacity"} <= {*page.pictures["Strength on normal paper"]}


def test_nothing_failed(tmp_path):
    options = "--stress-known", "gumbel(30, 3)", "--family", "weibull", "--fixed", "shape=10"
    page = report(tmp_path, EXAMPLES / "held.csv", *options, "--side", "lower")
    words = {*page.pictures["Strength on weibull paper"]}
    assert {"run-outs (12)", "weibull, at its 95% lower bound"} <= words
    assert page.row("stress")[2] == f"{stats.gumbel_r.median(30, 3):.4g}"


@pytest.fixture
def no_rivals(monkeypatch):
    """They are tested above, and would each need their own code here."""
    monkeypatch.setattr("ssjax.cli.reporting._add_families", lambda *_: None)


def test_batches(tmp_path, no_rivals):
    options = "--strength", "capacity", "--stress-known", 42, "--batch", "lot"
    page = report(tmp_path, EXAMPLES / "lots.csv", *options, *NORMAL)
    first = np.array([52.1, 53.0, 51.4, 52.7, 53.5, 51.9])
    assert list(map(float, page.row("A"))) == close(
        [6, first.mean(), first.std(ddof=1), 51.4], 1e-4
    )
    assert {"A", "B", "C", "capacity"} <= {*page.pictures["The values of each batch"]}
    assert "52.1 (A)" in page.sections["The values"]


def test_pairs(tmp_path):
    x, y = np.random.default_rng(1).multivariate_normal([40, 48], [[25, 12], [12, 25]], 20).T
    np.savetxt(
        tmp_path / "p.csv", np.c_[x, y], delimiter=",", header="stress,strength (MPa)", comments=""
    )
    page = report(tmp_path, tmp_path / "p.csv", "--copula", "gaussian", *NORMAL)
    tau = 2 / np.pi * np.arcsin(np.corrcoef(x, y)[0, 1])
    assert f"in {np.sum(x >= y)} of them" in page.sections["Pairs"]
    assert f"Kendall's tau is {tau:.2f}" in page.sections["Pairs"]
    assert any(
        "stress (MPa)" in words for title, words in page.pictures.items() if "Pairs" in title
    )


def test_covariates_and_many_loads(tmp_path):
    heat = np.resize([20, 80, 140], 16)
    rows = np.c_[heat, PARTS["strength"]]
    np.savetxt(tmp_path / "h.csv", rows, "%g", ",", header="heat,strength", comments="")
    options = (
        "--stress-known",
        "normal(30, 3)",
        "--regression",
        "strength = heat",
        "--loads",
        "1,30",
    )
    page = report(tmp_path, tmp_path / "h.csv", *options, "--at", "heat=110", *NORMAL)
    line = stats.linregress(*rows.T)
    slope = [line.slope, line.stderr * np.sqrt(14 / 16)]
    assert list(map(float, page.row("strength.mu[heat]"))) == close(slope, 1e-3)
    assert page.row("heat") == ["110", "20, 80, 140", "strength"]
    assert {"The strength data", "Against heat", "Repeated loads"} <= {*page.pictures}
    assert "moved, by the fit, to heat = 110" in page.sections["Which tail decides"]


@pytest.mark.parametrize(
    ("headings", "labels"),
    [
        ("load (N),capacity (kN)", ["load (kN)", "capacity (kN)"]),
        ("load_kN,capacity", ["load (kN)", "capacity (kN)"]),
        ("load in MPa,capacity [MPa] at 20 C", ["load (MPa)", "capacity at 20 C (MPa)"]),
        ("load,capacity (dry)", ["load", "capacity (dry)"]),
    ],
)
def test_the_name_and_unit_of_a_column(headings, labels):
    unit = "000" * ("(N)" in headings)
    file = io.StringIO(f"{headings}\n3{unit},5\n2{unit},7\n4{unit},6\n")
    read = ss.read_samples(file, stress="1", strength="2")
    assert [measure.label("") for measure in read.measures.values()] == labels


def columns(folder, **own):
    rows = zip(*own.values(), strict=True)
    (folder / "d.csv").write_text("\n".join(",".join(map(str, row)) for row in (own, *rows)))
    return folder / "d.csv"


def test_loads_that_ran_out_may_overlap_the_strengths(tmp_path, no_rivals):
    file = columns(tmp_path, stress=[">44" if x > 44 else x for x in LOAD], strength=CAP)
    page = report(tmp_path, file, *NORMAL)
    assert "do not overlap" not in page.text
    assert "stress: run-outs may lie here" in page.pictures["Strength on normal paper"]
    assert "above the greatest value or limit in the data, 44" in page.text


def test_the_decision_says_what_lies_beyond_samples_that_overlap(tmp_path, no_rivals):
    scores = stats.norm.ppf((np.arange(20) + 0.5) / 20)
    x, y = 40 + 0.5 * scores, 50 + 5 * scores
    page = report(tmp_path, columns(tmp_path, stress=x, strength=y), *NORMAL)
    # The strength is the wider, so its failures lie below the loads, and so below its own least.
    assert y.min() < x.max()
    assert "where no strength was seen" in page.sections["Decision"]
    assert "where no stress was seen" not in page.sections["Decision"]


@pytest.mark.slow
def test_the_decision_names_a_proof_test(tmp_path, no_rivals):
    options = "--stress-known", "normal(42, 3)", "--proof-load", 40
    page = report(tmp_path, EXAMPLES / "coupons.csv", *options, *NORMAL)
    assert "R is for parts that have passed a proof test at 40" in page.sections["Decision"]


def test_a_small_spread_and_ties(tmp_path, no_rivals):
    steps = np.round(2 * stats.norm.ppf((np.arange(60) + 0.5) / 60)) / 1000
    file = columns(tmp_path, strength=np.round(25 + steps, 3))
    page = report(tmp_path, file, "--stress-known", 24.993, *NORMAL)
    fitted = stats.norm(25, steps.std())
    found = re.search(r"between (\S+) and (\S+) in 80%", page.text).groups()
    ends = fitted.ppf(fitted.cdf(24.993) * np.array([0.1, 0.9]))
    assert list(map(float, found)) == pytest.approx(ends, abs=2e-5)
    assert "rejects" not in page.sections["Decision"]
    assert "are tied" in page.sections["Goodness of fit"]


def test_named_families_that_the_data_speak_against(tmp_path):
    y = stats.lognorm.ppf((np.arange(30) + 0.5) / 30, 1, scale=60)
    page = report(tmp_path, columns(tmp_path, strength=y), "--stress-known", 5, *NORMAL)
    normal = stats.norm.logpdf(y, y.mean(), y.std()).sum()
    gap = 2 * (stats.lognorm.logpdf(y, np.log(y).std(), scale=60).sum() - normal)
    assert f"normal strength: the AIC is {gap:.1f} above that of a lognormal" in page.text


def test_a_failure_probability_near_one_keeps_its_digits_and_hints_at_a_swap(tmp_path, capsys):
    assert (
        run(["fit", str(columns(tmp_path, stress=CAP, strength=LOAD)), "--family", "normal"]) == 0
    )
    text = " ".join(capsys.readouterr().out.split())
    found = re.search(r"between (\S+) and (\S+) \(failure probability (\S+) to (\S+)\)", text)
    low, high, least, most = map(float, found.groups())
    assert [1 - most, 1 - least] == close([low, high], 0.01)
    assert "not swapped" in text
