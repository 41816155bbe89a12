"""Censoring in a file: marks, statuses, counts and intervals."""

import numpy as np
import pytest
from reading import (
    read,
    strengths,
    table,
)

import ssjax as ss


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("stress,strength\n1,5\n2,>9\n3,7", {}),
        ("stress,strength,end\n1,5,F\n2,9,s\n3,7,failed", {"status": {"strength": "end"}}),
        (
            "stress,strength,end\n1,5,1\n2,9,0\n3,7,1",
            {"status": {"strength": "end"}, "censored": 0},
        ),
        (
            "g,x,end\nstress,1,0\nstrength,5,0\nstrength,9,1\nstrength,7,0",
            {"status": "end", "censored": "1"},
        ),
        ("g,x,end\nstress,1,\nstrength,5,F\nstrength,9,S\nstrength,7,F", {"status": "end"}),
        *(
            (
                f"stress,strength,end\n1,5,{no}\n2,9,{yes}\n3,7,{no}",
                {"status": {"strength": "end"}, "censored": given},
            )
            for no, yes, given in (("", "x", "x"), ("Bruch", "DL", "dl"), ("1.0", "0.0", 0))
        ),
    ],
)
def test_survivors(text, options):
    assert read(text, **options).strength.high.tolist() == [5, np.inf, 7]


def test_limits_removals_and_counts():
    found = read(
        "stress,n,strength,r\n<0.5,2,5,0\n2,3,9,4",
        counts={"stress": "n"},
        removals={"strength": "r"},
    )
    assert (found.stress.low.tolist(), found.stress.counts.tolist()) == ([-np.inf, 2], [2, 3])
    assert found.strength.scheme == ss.Progressive([0, 4])


def test_a_plus_after_a_value_is_a_run_out():
    assert strengths("60+ | 55.1 | 47.8", 40).high.tolist() == [np.inf, 55.1, 47.8]


def test_both_readings_of_a_flag_are_shown():
    with pytest.raises(ss.DataError) as refusal:
        strengths("Capacity,Censor | 55.1,0 | 60,1 | 47.8,0", 40, status={"strength": "Censor"})
    assert "--censored 0 gives 1 failure(s) and 2 run-out(s)" in str(refusal.value)
    assert "--censored 1 gives 2 failure(s) and 1 run-out(s)" in str(refusal.value)


@pytest.mark.parametrize(
    ("heading", "flags", "wrong", "right"),
    [
        ("Censor", "0 1 0 0", "0", "1"),
        ("Failed", "yes no yes yes", "yes", "no"),
        ("event", "1 0 1 1", "1", "0"),
        ("Brudd", "1 0 1 0", "1", "0"),
    ],
)
def test_a_flag_that_seems_the_wrong_way_round(heading, flags, wrong, right):
    x = [55.1, 60, 47.8, 60 if heading == "Brudd" else 52]
    text, options = table(f"x,{heading}", x, flags.split()), {"status": {"strength": heading}}
    assert strengths(text, 40, censored=right, **options).high[:2].tolist() == [55.1, np.inf]
    with pytest.warns(ss.FileWarning, match="not swapped"):
        strengths(text, 40, censored=wrong, **options)


MODES = "stress,strength,mode\n1,5,Shear\n2,9,Runout\n3,7,{}"
RUNOUT = {"status": {"strength": "mode"}, "censored": "Runout"}


def test_with_the_survivors_named_the_others_are_failures():
    found = read(MODES.format("Tension"), **RUNOUT)
    assert found.strength.high.tolist() == [5, np.inf, 7]
    assert "'shear' (1), 'tension' (1)" in found.notes[0]


@pytest.mark.parametrize("status", ["Runuot", "did not fail", "n/a", ""])
def test_an_unclear_status_is_no_failure(status):
    with pytest.raises(ss.DataError, match=r"row 4.*not a status"):
        read(MODES.format(status), **RUNOUT)


STATES = {"value": {"strength": "State End Time"}, "status": {"strength": "State F or S"}}


def test_counts_are_used_or_warned_of():
    text = "Number in State,State F or S,State End Time | 1,F,52 | 2,F,56 | 5,S,66"
    with pytest.warns(ss.FileWarning, match="'Number in State' was not used.*--counts"):
        strengths(text, 40, **STATES)
    found = strengths(text, 40, counts={"strength": "Number in State"}, **STATES)
    assert (found.size, found.n_censored) == (8, 5)


def test_intervals_are_used_or_warned_of():
    text = "Last Inspected,State F or S,State End Time | 400,F,425 | 425,F,450"
    with pytest.warns(ss.FileWarning, match="'Last Inspected' was not used.*--low"):
        strengths(text, **STATES)
    found = strengths(text + " | 450,S,475", low={"strength": "Last Inspected"}, **STATES)
    assert (found.low.tolist(), found.high.tolist()) == ([400, 425, 475], [425, 450, np.inf])


def test_an_interval_may_lack_either_end():
    options = {"value": {"strength": "End"}, "low": {"strength": "Start"}}
    found = strengths("Start;End | *;400,5 | 400,5;425 | 430;430 | 450,5;*", **options)
    assert found.low.tolist() == [-np.inf, 400.5, 430, 450.5]
    assert found.high.tolist() == [400.5, 425, 430, np.inf]
    with pytest.raises(ss.DataError, match=r"row 3, column 'Start': '450' is above"):
        strengths("Start;End | 400;425 | 450;425", **options)
