"""Labels as factors, covariates and sizes, and tables of loads that have such columns too."""

import numpy as np
import pandas as pd
import pytest

import snfield as sn
from snfield.model.terms import Batch, Covariate, Factor, Size

pytestmark = pytest.mark.filterwarnings("ignore::snfield.errors.SnfieldWarning")

AT = {"surface": "peened", "temperature": 20, "volume": 100}
BLOCKS = {"stress_range": [400, 350], "R": -1, "cycles": [100, 1000]}


def values(term, tests, column):
    return term.of(tests, column, "x").read(tests).tolist()


def with_label(heading, cells, separator=";", stress="400"):
    rows = [[stress, "-1", str(50_000 + 777 * i), "0", c] for i, c in enumerate(cells)]
    return "\n".join(map(separator.join, [["range", "R", "cycles", "runout", heading], *rows]))


@pytest.fixture(scope="module")
def fit():
    random = np.random.default_rng(0)
    stress = np.tile([420, 360, 300], 12)
    table = {
        "stress_range": stress,
        "R": -1,
        "cycles": (1e5 * (stress / 400) ** -5 * random.lognormal(0, 0.2, 36)).round(),
        "SURFACE": np.repeat(["machined", "peened", "Peened", "peened"], 9),
        "Temperature [°C]": np.tile(np.repeat([20, 1050], 3), 6),
        "Volume [mm³]": 100,
        "heat": np.tile(["A", "B", "C", "D"], 9),
    }
    terms = {"factors": ["surface"], "covariates": ["temperature"], "size": "volume"}
    quick = {"draws": 200, "chains": 2, "retry": False, "seed": 1, "progress": False}
    return sn.fit(pd.DataFrame(table), curve="basquin", batch="heat", unit="MPa", **terms, **quick)


def test_covariates_and_sizes_have_the_decimal_mark_of_their_file(inputs):
    tests = sn.read_tests(inputs / "covariate-thousands.csv")
    assert set(values(Covariate, tests, "temperature")) == {20, 650, 1050}
    tests = sn.read_tests(inputs / "size-thousands.csv")
    assert values(Size, tests, "volume") == [150, 600, 2400, 2400]


@pytest.mark.parametrize(
    ("cells", "layout", "options", "expected"),
    [
        (["20", "1,050"], {"stress": "400,5"}, {}, [20, 1.05]),
        (["20", "1,050"], {"stress": "400.5"}, {}, [20, 1050]),
        (["20,5", "1.050"], {}, {}, [20.5, 1050]),
        (["20", "1 050", "1.050,5"], {}, {}, [20, 1050, 1050.5]),
        (["20", "1.050"], {}, {"decimal": "comma"}, [20, 1050]),
        (["20", "1.050"], {"separator": ","}, {}, [20, 1.05]),
        (["20", "1.050", "3,5"], {}, {"where": "line != 4"}, [20, 1050]),
        (["20", "650", "1.050"], {"stress": "400,5"}, {"where": "T > 100"}, [650, 1050]),
    ],
)
def test_a_number_keeps_its_value_when_read_back(cells, layout, options, expected, read):
    tests = read(with_label("T", cells, **layout), **options)
    assert values(Covariate, tests, "T") == expected
    assert values(Covariate, sn.read_tests(tests.to_frame()), "T") == expected


def test_an_open_decimal_mark_is_asked_about_only_where_it_matters(read, refusal):
    tests = read(text := with_label("T", ["20", "1.050"]))
    with pytest.raises(sn.InputError, match=r"line 3: .*--decimal"):
        Covariate.of(tests, "T", "x")
    assert "--decimal" in refusal(text, where="T == 1050")


def test_the_names_of_specimens_stay_as_they_are(read):
    tests = read(with_label("Specimen no.", ["1.001", "1.002"], stress="400,5"))
    assert tests.labels["Specimen no."].tolist() == ["1.001", "1.002"]


@pytest.mark.parametrize(("name", "column"), [("spelling", "surface"), ("numbers", "thickness")])
def test_the_spellings_of_a_level_are_one_level(name, column, inputs):
    tests = sn.read_tests(inputs / f"groups-{name}.csv")
    assert pd.Series(values(Factor, tests, column)).value_counts().tolist() == [12, 12]
    assert any("count as one" in note for note in tests.notes)


def test_codes_that_only_look_like_equal_numbers_stay_apart(read):
    codes = ["3/21", "1/7", "12D3", "12E3", "A-1", "A1"]
    assert values(Factor, read(with_label("heat", codes)), "heat") == codes


def test_where_knows_the_spellings_of_a_level(read):
    text = with_label("surface", ["Shot-peened", "shot peened.", "ground"])
    assert read(text, where="surface == shot_peened").line.tolist() == [2, 3]


def test_the_levels_of_an_earlier_fit_keep_their_own_tests(read):
    term = Factor(column="surface", name="surface", levels=("Peened", "peened"))
    cells = ["peened", "Peened"]
    assert term.read(read(with_label("surface", cells))).tolist() == cells


def test_too_many_levels_point_to_the_batch_which_has_a_limit_too(read):
    tests = read(with_label("heat", [f"h{i}" for i in range(1000)]))
    with pytest.raises(sn.InputError, match=r"1,000 different values.* 100\. .*--batch"):
        Factor.of(tests, "heat", "x")
    with pytest.raises(sn.InputError, match="a batch may have 300"):
        Batch.of(tests, "heat", "x")


def test_queries_and_checks_know_the_spellings_even_after_saving(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = sn.load(tmp_path / "fit.nc")
    expected = fit.strength(cycles=2e5, at=AT)
    assert loaded.strength(cycles=2e5, at=AT | {"surface": "PEENED"}).equals(expected)
    assert loaded.predictive_check(by="surface")["tests"].tolist() == [9, 27]
    with pytest.raises(sn.InputError, match="Write 1050"):
        fit.strength(cycles=2e5, at=AT | {"temperature": "1.050"})


def test_at_names_a_column_in_any_case(fit):
    at = {"SURFACE": "peened", "Temperature [°C]": 20}
    assert fit.strength(cycles=2e5, at=at).equals(fit.strength(cycles=2e5, at=AT))


USES = {
    "spectrum": lambda fit, own: fit.damage(pd.DataFrame(BLOCKS | own), at=AT).median(),
    "history": lambda fit, own: fit.damage(
        sn.count_cycles(pd.DataFrame({"stress": [200, -200]} | own)), at=AT
    ).median(),
    "candidates": lambda fit, own: (
        fit.plan_tests(
            cycles=2e5, specimens=1, candidates=BLOCKS | own, at=AT | {"heat": "A"}
        ).interval
    ),
    "nodes": lambda fit, own: fit.assess_nodes(
        {"amplitude": [200, 175], "mean": 0} | own, preset="B-basis", at=AT
    )["design_life"].tolist(),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    "own",
    [
        {"temperature": 300},
        {"TEMPERATURE (°C)": [20, 300]},
        {"temperature_degC": 300},
        {"temperature [°F]": 20},
        {"Surface": "machined"},
        {"heat": "B"},
    ],
)
def test_loads_for_another_condition_are_refused(use, own, fit):
    with pytest.raises(sn.InputError, match=r"the column .*(would be for|another unit)"):
        USES[use](fit, own)


@pytest.mark.parametrize("use", USES)
def test_loads_whose_columns_agree_with_at_are_taken(use, fit):
    own = {"temperature [degC]": ["20", "20,0"], "surface": ["Peened", "peened"], "load case": "B"}
    assert USES[use](fit, own) == USES[use](fit, {})


def test_the_volumes_of_nodes_are_converted_to_the_unit_of_the_size(fit):
    at, load = AT | {"heat": "A"}, {"amplitude": [175], "mean": 0}
    found = fit.assess_nodes(load | {"volume [cm^3]": 0.3}, preset="B-basis", cycles=1e5, at=at)
    part = fit.failure_probability(cycles=1e5, stress_range=350, at=at | {"volume": 300})
    assert found.attrs["part_failure_probability"]["median"] == pytest.approx(part.median().item())


def test_candidates_in_a_file_need_no_cycles(fit, saved):
    path = saved("stress_range,R\n400,-1\n350,-1\n")
    plan = fit.plan_tests(cycles=2e5, specimens=1, candidates=path, at=AT | {"heat": "A"})
    assert sorted(plan.candidates["stress_range"]) == [350, 400]
