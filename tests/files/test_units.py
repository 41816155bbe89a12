"""Units are found wherever a file states them, and converted. The factors are NIST's (SP 811)."""

# ruff: noqa: RUF001
import subprocess
import sys

import numpy as np
import pytest
from reading import (
    CAP,
    LOAD,
    read,
    table,
    values,
)
from support import close

import ssjax as ss


def ratio(found):
    """By how much the loads were multiplied."""
    assert found.strength.values.size == len(CAP)
    return found.stress.values / LOAD


def headed(header, factor):
    """The samples under this header, with capacities that are larger by a factor."""
    text = table(header, LOAD, factor * np.array(CAP), sign="\t")
    return read(text, stress="1", strength="2")


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("load (kN)\tcapacity (N)", 1000),
        ("load_KN\tcapacity_N", 1000),
        ("load [kn]\tcapacity [daN]", 100),
        ("Load (kN) at peak\tCapacity in N at break", 1000),
        ("load tonnes\tcapacity kN", 9.80665),
        ("load t\tcapacity kgf", 1000),
        ("load (lb)\tcapacity (N)", 4.448222),
        ("load (kN)\tcapacity (kg)", 1000 / 9.80665),
        ("load, kips\tcapacity, kN", 4.448222),
        ("stress (ksi)\tstrength (N/mm²)", 6.894757),
        ("stress_ksi\tstrength_N_mm2", 6.894757),
        ("stress/mpa\tstrength/GPA", 0.001),
        ("stress (kg/cm2)\tstrength (MPa)", 0.0980665),
        ("pressure bar\tburst MPa", 0.1),
        ("pressure (atm)\tburst (kPa)", 101.325),
        ("torque (Nm)\tproof (ft-lb)", 1 / 1.355818),
        ("wind (kn)\tlimit (m/s)", 0.5144444),
        ("Нагрузка, кН\tПрочность, Н", 1000),
        ("Load..kip.\tCapacity..kN.", 4.448222),
        ("荷重（kgf）\t強度（N）", 9.80665),
        ("shock (g)\tlimit (m/s2)", 9.80665),
        ("(atm)\t(kPa)\nload\tcapacity", 101.325),
        ("load\tcapacity\nkN\tN", 1000),
        ("kN\tN\nload\tcapacity", 1000),
        ("Load in kN; capacity in N.\nload\tcapacity", 1000),
        ("load (kN, measured)\tcapacity (lot 2) [N]", 1000),
    ],
)
def test_the_stress_is_converted_to_the_unit_of_the_strength(header, factor):
    found = headed(header, factor)
    assert ratio(found) == close(np.full(10, factor))
    assert any("The stress was converted from" in note for note in found.notes)


def test_temperatures():
    found = read("stress (°C),strength (°F)\n100,250\n20,300")
    assert found.stress.values == close([212, 68], 1e-12)
    assert found.describe("stress").endswith("converted to °F")


@pytest.mark.parametrize(
    "header",
    [
        "Load A\tLot B",
        "Load S2\tLot T3",
        "N\tR (kN)",
        "Cycles N\tLife (cycles)",
        "Lot (A)\tLot (B)",
        "Load A\tCapacity (kN)",
        "Load min\tCapacity kN",
        "Strength 20 mm\tStrength 10 mm",
        "Strength 7 days MPa\tStrength 28 days MPa",
        "load (KN)\tcapacity (kN)",
        "stress (N/mm2)\tstrength (MPa)",
        "load (n=10)\tcapacity (n=12)",
        "load (zorks)\tcapacity (zorks)",
        "load rod\tcapacity chain",
    ],
)
def test_what_is_no_difference_of_units_changes_nothing(header):
    assert values(headed(header, 1)) == [LOAD, CAP]


@pytest.mark.parametrize(
    "header", ["a (kN)\tb (MPa)", "a_N\tb_mm", "a (cycles)\tb (%)", "a [h]\tb [kN]"]
)
def test_different_dimensions_are_refused(header):
    with pytest.raises(ss.DataError, match="measure different things"):
        headed(header, 1)


@pytest.mark.parametrize(
    "header",
    [
        "load (zorks)\tcapacity (kN)",
        "load (S0)\tcapacity (in)",
        "load (tons)\tcapacity (kN)",
        "load kN (x1000)\tcapacity kN",
        "load (10^3 N)\tcapacity (N)",
        "life at 300 MPa\tlife at 40 ksi",
    ],
)
def test_units_that_cannot_be_settled_are_warned_of(header):
    with pytest.warns(ss.FileWarning, match="not converted"):
        assert values(headed(header, 1)) == [LOAD, CAP]


@pytest.mark.parametrize(
    "text",
    [
        "stress,unit,strength,unit\n2,kN,5000,N\n3000,N,6000,N",
        "stress,strength,Einheit 1,Einheit 2\n2,5000,kN,N\n3,6000,kN,N",
        "stress,strength,strength unit,stress unit\n2,5000,N,kN\n3,6000,N,kN",
        "stress,strength,unité\n2000,5000,N\n3,6,kN",
        "g,x,u\nstress,2,kN\nstress,3,kN\nstrength,5000,N\nstrength,6000,N",
        "stress (kN),strength (N),Retest\n2,5000,N\n3,6000,N",
        "stress (N),strength,Retest\n2000,5000,N\n3000,6000,N",
        "gauge,unit,stress (kN),strength (N)\n2.5,in,2,5000\n2.5,in,3,6000",
    ],
)
def test_columns_of_units(text):
    assert values(read(text)) == [close([2000, 3000], 1e-12), close([5000, 6000], 1e-12)]


def test_a_group_called_n_is_not_in_newtons():
    assert values(read("g,x (kN)\nN,2\nS,5", stress="N", strength="S")) == [[2], [5]]


def test_a_row_with_no_unit_among_several_is_refused():
    with pytest.raises(ss.DataError, match=r"row 4.*has no unit"):
        read("stress,strength,unit\n2000,5000,N\n3,6,kN\n4,7,")


def test_the_ends_of_intervals_are_converted_too():
    found = read("from,stress (kN),strength (N)\n1,2,5000\n2,3,6000", low={"stress": "from"})
    assert found.stress.low == close([1000, 2000], 1e-12)


def test_medians_far_apart_are_warned_of_whatever_the_headings():
    with pytest.warns(ss.FileWarning, match=r"41\.3 and the median strength 59950, 1,452 times"):
        headed("load (kN)\tcapacity (kN)", 1000)


def test_the_libraries_load_only_when_needed():
    code = (
        "import io, sys, ssjax as ss\n"
        "for h in ('Applied load,Tensile strength', 'a (kN),b (kN)', 'Load A,Lot B', 'a,b (N)'):\n"
        "    ss.read_samples(io.StringIO(h + '\\n1,5\\n2,6'), stress='1', strength='2')\n"
        "print({'pint', 'python_calamine', 'charset_normalizer', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
