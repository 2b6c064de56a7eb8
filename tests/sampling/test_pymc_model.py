"""The model that users get from `build_model` is the one that the fast sampler samples."""

from itertools import product
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.blocking import DictToArrayBijection
from pytensor.compile.mode import Mode
from scipy import integrate, stats

import snfield as sn
from snfield.core.curves import CURVES
from snfield.model.laws import LAWS
from snfield.model.priors import Between, LogNormal, Normal, published_curve
from snfield.sampling.labels import labels_of
from snfield.sampling.pymc_models import part_of
from snfield.sampling.target import best_start, target_of

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
INTERPRETED = Mode("py", None)
FRAME = sn.datasets.st52().to_frame().query("stress_ratio > -9")[::2]
FRAME = FRAME.assign(runout=FRAME["cycles"] > 5e5)
SPREAD = FRAME.assign(stress_ratio=FRAME["stress_ratio"] + np.linspace(-0.1, 0.1, len(FRAME)))
STRENGTHS = {"ultimate_strength": 579, "yield_strength": 406}


def compiled(model, outputs):
    return pytensor.function(model.value_vars, outputs, mode=INTERPRETED, on_unused_input="ignore")


def nearby_positions(target, count):
    noise = np.random.default_rng(0).normal(0, 0.02, (count, len(target.start)))
    return best_start(target) + noise


def labelled_values(model, target, position):
    """The value of each random variable at a position of the fast sampler."""
    state = target.place(position, target.data)[0]
    values = {
        label.name: state[name] + label.offset
        for name, label in labels_of(part_of(model).model).items()
    }
    return [values[v.name] if v.ndim else values[v.name][0] for v in model.free_RVs]


def unbounded(model):
    """The function from the random variables' values to PyMC's own unbounded ones."""
    outputs = [
        v
        if (transform := model.rvs_to_transforms[v]) is None
        else transform.forward(v, *v.owner.inputs)
        for v in model.free_RVs
    ]
    return pytensor.function(model.free_RVs, outputs, mode=INTERPRETED)


# The law "haigh" holds the formulas of both of its parts.
COMBINATIONS = [
    (c, law) for c, law in product(CURVES, LAWS) if c == "stussi" or "haigh-" not in law
]


@pytest.mark.parametrize(("curve", "law"), COMBINATIONS)
def test_one_density_for_every_combination(curve, law):
    """With the fast sampler's Jacobian, which `test_density` checks by finite differences."""
    for distribution, scatter in product(
        ("weibull", "weibull3", "lognormal"), ("life", "strength")
    ):
        options = {
            "curve": curve,
            "mean_stress": law,
            "distribution": distribution,
            "scatter": scatter,
        }
        try:
            model = sn.build_model(FRAME, **STRENGTHS, **options)
        except sn.InputError:
            assert law == "rsn" or curve == "random-limit"
            continue
        target, plain = (
            target_of(part_of(model).model),
            pm.model.transform.conditioning.remove_value_transforms(model),
        )
        log_density, differences = compiled(plain, plain.logp()), []
        order = [[v.name for v in model.free_RVs].index(v.name) for v in plain.free_RVs]
        for position in nearby_positions(target, 3):
            values = labelled_values(model, target, position)
            ours = target.log_density(position[None])[0] - target.place(position, target.data)[1]
            differences.append(log_density(*(values[i] for i in order)) - ours)
        assert np.ptp(differences) < 1e-5, options


HANDBOOK = published_curve(stress_range=[240, 110], cycles=[1e5, 1e6], stress_ratio=0)
STRAINS = Path(__file__).parents[2] / "models/strain-simulated.csv"
SPECIAL = {
    "strains": (STRAINS, {"control": "strain"}),
    "strains with stresses": (
        STRAINS,
        {
            "control": "strain",
            "modulus": 205e3,
            "curve": "coffin-manson-limit",
            "scatter": "strength",
        },
    ),
    "free limit": (FRAME, STRENGTHS),
    "shared knots": (SPREAD, STRENGTHS),
    "threshold": (FRAME, STRENGTHS | {"distribution": "weibull3"}),
    "one curve": (
        FRAME,
        STRENGTHS | {"mean_stress": "walker", "priors": {"walker_exponent": Between(0.6, 0.95)}},
    ),
    "priors": (
        FRAME,
        {
            "ultimate_strength": Normal(mean=579, sd=30),
            "fatigue_limit": Between(30, 80),
            "priors": {"slope": Between(2, 5), "shape": Between(3, 9), "curve": HANDBOOK},
        },
    ),
    "learned": (FRAME, {"material": "weld", "scatter": "strength"}),
    "terms": (
        FRAME.assign(
            # Tied lowest failures would put a kink at the start, where no effect parts them.
            stress_range=FRAME["stress_range"] + np.linspace(0, 5, len(FRAME)),
            **{
                name: np.arange(len(FRAME)) % n + 1
                for name, n in zip("abcd", (2, 3, 5, 7), strict=True)
            },
        ),
        STRENGTHS
        | {"factors": ["a"], "slopes": ["a"], "covariates": ["b"], "batch": "c", "size": "d"},
    ),
    "multiaxial": ("models/multiaxial-simulated.csv", {}),
    "ellipse": ("models/multiaxial-simulated.csv", {"criterion": "ellipse"}),
    "findley": ("models/multiaxial-simulated.csv", {"criterion": "findley"}),
    "one level": ([5e4, 6e4, 7.5e4, 9e4], {"runout": [0, 0, 0, 1]}),
}


@pytest.fixture(params=SPECIAL)
def model(request, root):
    tests, options = SPECIAL[request.param]
    return sn.build_model(root / tests if isinstance(tests, str) else tests, **options)


def test_one_density_in_pymcs_own_coordinates(model):
    """The Jacobian between the two samplers' coordinates is taken by finite differences."""
    target = target_of(part_of(model).model)
    forward, log_density = unbounded(model), compiled(model, model.logp())

    def theirs(position):
        return forward(*labelled_values(model, target, position))

    differences = []
    for position in nearby_positions(target, 3):
        steps = 1e-6 * np.eye(len(position))
        jacobian = [
            np.hstack(theirs(position + s)) - np.hstack(theirs(position - s)) for s in steps
        ]
        log_jacobian = np.linalg.slogdet(np.array(jacobian) / 2e-6)[1]
        ours = target.log_density(position[None])[0]
        differences.append(log_density(*theirs(position)) + log_jacobian - ours)
    assert np.ptp(differences) < 1e-4


def test_the_start_has_the_right_gradient_and_the_prior_predicts_lives(model):
    start = pm.initial_point.make_initial_point_fn(model=model, jitter_rvs=set())(0)
    log_density, flat = compiled(model, model.logp()), DictToArrayBijection.map(start)

    def moved(step):
        return log_density(**DictToArrayBijection.rmap(flat._replace(data=flat.data + step)))

    assert moved(0) > -2000
    slopes = [(moved(step) - moved(-step)) / 2e-6 for step in 1e-6 * np.eye(len(flat.data))]
    np.testing.assert_allclose(
        compiled(model, model.dlogp())(**start), slopes, rtol=1e-4, atol=1e-4
    )
    lives = pm.draw(model["cycles"], 20, random_seed=1, mode=INTERPRETED)
    assert np.isfinite(lives).all() and (lives >= 1).all()
    assert np.ptp(lives, axis=0).max() > 0


@pytest.mark.parametrize(
    ("options", "name", "reach"),
    [
        ({"scatter": "strength"}, "log_strength", 7),
        ({"fatigue_limit": LogNormal(median=50, sigma=0.2)}, "log_fatigue_limit", 2),
        ({"fatigue_limit": Normal(mean=20, sd=20)}, "log_fatigue_limit", 9),
    ],
)
def test_a_prior_integrates_to_one_and_its_draws_follow_it(options, name, reach):
    variable = sn.build_model(FRAME.query("stress_ratio > -2"), **STRENGTHS, **options)[name]
    draws = pm.draw(
        variable.owner.op(*variable.owner.inputs[2:], size=4000), random_seed=1, mode=INTERPRETED
    )
    draws = draws.reshape(len(draws), -1)
    value = variable.type()
    log_density = pytensor.function(
        [value], pm.logp(variable, value, warn_rvs=False), mode=INTERPRETED
    )
    axis = np.median(draws) + np.linspace(-reach, reach, 401 if draws.shape[1] == 1 else 41)
    if draws.shape[1] == 1:
        density = np.exp([log_density(x) for x in axis])
    else:
        # Over the level and the difference of two knots, whose Jacobian is 1.
        gaps = np.sinh(np.linspace(-3, 3, 41)) / 4
        grid = [[log_density([x - gap / 2, x + gap / 2]) for x in axis] for gap in gaps]
        axis, density = gaps, integrate.trapezoid(np.exp(grid), axis)
        draws = np.diff(draws)
    shares = integrate.cumulative_trapezoid(density, axis, initial=0)
    assert shares[-1] == pytest.approx(1, abs=0.01)
    assert stats.kstest(draws[:, 0], lambda x: np.interp(x, axis, shares)).statistic < 0.03


def test_cycles_is_scipys_censored_weibull():
    tests = FRAME.query("stress_ratio == -1")
    model = sn.build_model(tests, curve="basquin")
    outputs = [
        *model.replace_rvs_by_values([model[n] for n in ("intercept", "exponent", "shape")]),
        model.logp(model["cycles"], sum=False)[0],
    ]
    intercept, exponent, shape, found = compiled(model, outputs)(**model.initial_point())
    median = np.exp(intercept) * tests["stress_range"].to_numpy() ** -exponent
    lives = stats.weibull_min(shape, scale=median / np.log(2) ** (1 / shape))
    cycles, runout = tests["cycles"], tests["runout"]
    assert runout.any()
    np.testing.assert_allclose(
        found, np.where(runout, lives.logsf(cycles), lives.logpdf(cycles)), 1e-6
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [({"log_strength_shift": np.zeros(3)}, "each of the"), ({"seed": 1}, "for the sampler")],
)
def test_bad_keywords(options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.build_model(FRAME, curve="basquin", **options)


def test_a_name_that_is_taken_and_a_second_table_are_refused():
    with pm.Model():
        pm.Normal("slope")
        with pytest.raises(sn.InputError, match="give yours another"):
            sn.build_model(FRAME, curve="basquin")
    with sn.build_model(FRAME, curve="basquin"), pytest.raises(sn.InputError, match="already"):
        sn.build_model(FRAME, curve="basquin")
