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
        ("load (kN) per m\tcapacity (kip) per ft", 0.3048 / 4.448222),
        ("load (kN) per m\tcapacity (N) per mm", 1),
        ("load (kN) per bolt\tcapacity (N) per bolt", 1000),
        ("load (unit=kN)\tcapacity (unit=N)", 1000),
        ("load (in kN)\tcapacity (N)", 1000),
        ("Force N (kN)\tCapacity R (N)", 1000),
        ("荷重kgf\t強度N", 9.80665),
        ("LoadKN\tCapacityKip", 1 / 4.448222),
    ],
)
def test_the_stress_is_converted_to_the_unit_of_the_strength(header, factor):
    found = headed(header, factor)
    assert ratio(found) == close(np.full(10, factor))
    assert any("The stress was converted from" in note for note in found.notes)


def test_temperatures():
    with pytest.warns(ss.FileWarning, match="wrong for differences"):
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
        "K (MPa √m)\tKIc (MPa√m)",
        "Stress (MPa)\tStrength (MPa) at 150 °C",
        "Stress MPa\tRp 0.2 MPa",
        "Load per bolt (kN)\tCapacity (kN) max",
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
        "K (MPa √m)\tKIc (ksi √in)",
        "K MPa√m\tKIc ksi√in",
        "K (MPa m^0.5)\tKIc (MPa mm^0.5)",
        "K MPa m^0.5\tKIc ksi in^0.5",
        "K (MPa sqrt(m))\tKIc (ksi sqrt(in))",
        "K MPa sqrt(m)\tKIc ksi sqrt(m)",
        "load (kip)\tcapacity (thousand lb)",
        "load (N)\tcapacity (hundreds of N)",
        "Last (kN) je Meter\tTragkraft (kip) je Fuß",
        "Last (kN) pro m\tTragkraft (kN) pro ft",
        "load per m (kN)\tcapacity per ft (kN)",
        "load (kN) per metre\tcapacity (kN) per foot",
        "load kN per bolt\tcapacity kip per bolt",
        "load (mPa)\tcapacity (MPa)",
        "load in kN\tcapacity in hundreds of N",
        "load (kN) x 100\tcapacity (kN)",
        "load (N)/10\tcapacity (N)",
        "load (kN)²\tcapacity (kip)²",
        "荷重 万N\t強度 N",
        "load (N) (x10^3)\tcapacity (N) (x10^6)",
        "load (mt)\tcapacity (kN)",
        "load (MT)\tcapacity (kN)",
        "strain (‰)\tlimit (%)",
        'gap (")\tlimit (mm)',
        "load (0.1 kN)\tcapacity (kN)",
        "load (10 N)\tcapacity (N)",
        "load (log MPa)\tcapacity (MPa)",
        "log load (MPa)\tlog capacity (ksi)",
        "load (psf)\tcapacity (kPa)",
        "gap (mil)\tlimit (mm)",
        "Нагрузка, кгс\tПрочность, Н",
        "Нагрузка кН\tПрочность тс",
        "Нагрузка кгс\tПрочность тс",
        "Last in Tonnen\tTragkraft in kN",
        "Carga toneladas\tResistencia kN",
        "loadMPa\tstrengthKsi",
        "demand_min\tlife_h",
        "surge V\twithstand kV",
        "load C\tcapacity F",
        "speed (rpm)\tlimit (Hz)",
        "All loads in kN. Capacities in kip\nload\tcapacity",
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


def test_milli_is_not_mega():
    with pytest.warns(ss.FileWarning, match="times apart|moved"):
        assert ratio(headed("a (mΩ)\tb (MΩ)", 1)) == close(np.full(10, 1e-9))


@pytest.mark.parametrize("heading", ["load", "load (N=4)", "load (N = 1000)"])
@pytest.mark.parametrize("unit", ["kgf", "MPa"])
def test_a_unit_on_one_side_only_is_noted(heading, unit):
    samples = headed(f"{heading}\tcapacity ({unit})", 1)
    assert values(samples) == [LOAD, CAP]
    assert samples.notes == (f"The stress has no unit, and was taken to be in {unit}.",)


@pytest.mark.parametrize(
    "pair",
    [
        "von Mises|UTS",
        "measured|tested",
        "service|lab",
        "MPa|dry",
        "psi|RT",
        "MPa|28 days",
        "kN|min",
    ],
)
def test_descriptions_in_brackets_are_only_noted(pair):
    samples = headed("Stress ({})\tStrength ({})".format(*pair.split("|")), 1)
    assert values(samples) == [LOAD, CAP]
    assert "not taken for two units" in samples.notes[0]


@pytest.mark.parametrize(
    ("header", "pair"),
    [
        ("load,capacity,Operator", "Mm Cm"),
        ("load,capacity,Material", "Mg Al"),
        ("load (N),capacity (N),Bediener", "KN KN"),
        ("load (N),capacity (N),Cell", "kgf kgf"),
        ("load (kN),capacity (kN),Gauge unit", "mm mm"),
        ("load (MPa),capacity (MPa),Testaaja", "Kim Pa"),
    ],
)
def test_an_unrelated_column_gives_no_units(header, pair):
    samples = read(table(header, LOAD, CAP, np.repeat(pair.split(), 5)), stress="1", strength="2")
    assert values(samples) == [LOAD, CAP]
    assert header.rpartition(",")[2] in samples.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("load,单位,capacity,单位\n38,千牛,58,吨\n44,千牛,63,吨", "not converted"),
        ("load,E1,capacity,E2\n38,кН,58,тс\n44,кН,63,тс", "not converted"),
        ("g,x (kN),Cell\nload,38,kN\nload,44,kN\ncapacity,58,N\ncapacity,63,N", "other units too"),
        ("load,capacity,Size unit\n38,58,mm\n44,63,in", "not converted"),
        ("load (kN),capacity (kN),Einheit\n38,58,kN\n44,63,kip", "other units too"),
    ],
)
def test_a_doubtful_column_of_units_is_warned_of(text, message):
    with pytest.warns(ss.FileWarning, match=message):
        assert values(read(text, stress="load", strength="capacity")) == [[38, 44], [58, 63]]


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
        "for h in ('Applied load,Tensile strength', 'a (kN),b (kN)', 'Load A,Lot B', 'a,b (N)',\n"
        "          'Stress (von Mises),Strength (UTS)'):\n"
        "    ss.read_samples(io.StringIO(h + '\\n1,5\\n2,6'), stress='1', strength='2')\n"
        "print({'pint', 'python_calamine', 'charset_normalizer', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
