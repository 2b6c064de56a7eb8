"""Tables of lives that need no stress."""

import pandas as pd
import pytest

from snfield import InputError
from snfield.data import datasets, read_lives


def test_lives_alone(inputs, rows):
    expected = [(1, -1, life, False) for life in (51000, 62000, 70000, 83000)]
    path = inputs / "lives-only.csv"
    assert rows(read_lives(path)) == rows(read_lives(pd.read_csv(path))) == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("cycles,runout\n51000,0\n62000,0\n900000,1", {}),
        ("Cycles to failure\n51,000\n62,000\n>900,000", {}),
        ("Fatigue life\nspecimen,N\n7,51000\n8,62000\n9,900000+", {}),
        ("Fatigue life\nRm;600\nLastspiele;Ergebnis\n51.000;Bruch\n62.000;Bruch\n900.000;DL", {}),
        ("Life\nkcycles\n51\n62\n900\nMean\n", {"runout_cycles": 9e5}),
        ("N failed\n51000 1\n62000 1\n900000 0", {}),
        ("51\n62\n900*", {"columns": "cycles", "cycles_unit": "thousands", "runout_value": "*"}),
        (
            "lot,N,censor\nA,51000,1\nB,5,1\nA,62000,1\nA,9e5,0",
            {"where": "lot = A", "runout_value": 0},
        ),
    ],
)
def test_layouts_and_options(text, options, saved):
    tests = read_lives(saved(text), **options)
    assert (list(tests.cycles), list(tests.runout)) == ([51000, 62000, 900000], [0, 0, 1])


@pytest.mark.parametrize(
    ("heading", "cells", "ranges"),
    [
        ("stress", ["300", "300", "250"], [300, 300, 250]),
        ("Sa", ["300", "300", "250"], [600, 600, 500]),
        ("Smax,R", ["300,0.5", "300,0.5", "250,0.5"], [150, 150, 125]),
        ("Stress,Min stress", ["300,20", "300,20", "250,20"], [300, 300, 250]),
        ("Stress,Min stress", ["300,20", "300,20", "300,50"], [1, 1, 2]),
    ],
)
def test_stresses_tell_the_levels_apart(heading, cells, ranges, saved):
    lines = [f"{cell},{life}" for cell, life in zip(cells, (5100, 6200, 9000), strict=True)]
    assert list(read_lives(saved("\n".join([f"{heading},N", *lines]))).stress_range) == ranges


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("51000\n62000", "--columns cycles "),
        ("N\n5100\n1e7\n1e7", "--runout-cycles"),
        ("id,N,runout\nA,5100,0\nB,,1", "line 3: the count of cycles is missing"),
        ("stress,N\n300,5100\n,6200", "line 3: a value is missing"),
        ("Hot spot stress,N\n300,5100\n200,62000", "looks like the load"),
        ("N,runout\n5100,1\n6200,1\n9000,1\n1e6,0", "wrong way round"),
    ],
)
def test_refusals(text, words, saved):
    with pytest.raises(InputError, match=words):
        read_lives(saved(text))


def test_a_full_table_is_read_as_ever(rows):
    tests = datasets.st52()
    assert read_lives(tests) is tests
    assert rows(read_lives(tests.to_frame())) == rows(tests)
