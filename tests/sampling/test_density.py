"""The PyTensor graph, its CasADi translation and the NumPy core are one density."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytensor
import pytest
from pytensor.compile.mode import Mode
from pytensor.graph.traversal import explicit_graph_inputs
from scipy import stats

import snfield as sn
from snfield.facade.fit_options import model_of
from snfield.model.parameters import Parameters
from snfield.model.priors import Between, Normal
from snfield.sampling import target as targets
from snfield.sampling.coordinates import constrain
from snfield.sampling.gradient import Gradient
from snfield.sampling.mode import laplace
from snfield.sampling.nuts import _verify
from snfield.sampling.target import Target
from snfield.sampling.translation import density_graph
from snfield.support.trees import leaves

MODELS = [
    {"fatigue_limit": 58.57},
    {"scatter": "strength", "distribution": "lognormal"},
    {"distribution": "weibull3", "curve": "bastenaire"},
    {"curve": "random-limit", "mean_stress": "gerber"},
    {
        "mean_stress": "psi",
        "fatigue_limit": Between(30, 80),
        "compressive_strength": Normal(mean=600, sd=30),
    },
]
HAIGH = {"mean_stress": "haigh"}
MODELS += [
    HAIGH,
    {"mean_stress": "haigh-metal", "fatigue_limit": 40, "mean_stress_sensitivity": 0.1},
]


UNKNOWN_STRENGTH = {"material": "weld", "ultimate_strength": None}


def unpack(target, position):
    return Parameters.unpacked(target.structure, position, target.data.constants, target.data.tests)


def target_of(options, change=None):
    frame = sn.datasets.st52().to_frame()
    frame = frame.assign(runout=frame["cycles"] > 8e5)
    tests = sn.read_tests(change(frame) if change else frame)
    return targets.target_of(model_of(tests, {"ultimate_strength": 579} | options))


def jittered(frame, sd=0.002):
    """Every test has a ratio of its own, near enough to its group's to be pooled."""
    ratios = frame["stress_ratio"] + np.random.default_rng(0).normal(0, sd, len(frame))
    return frame.assign(stress_ratio=ratios)


def spread(frame):
    """The ratios are too far apart to be pooled, so knots share tests."""
    return jittered(frame, 0.05)


def one_ratio_unbroken(frame):
    return frame.assign(runout=frame["runout"] | (frame["stress_ratio"] == -1))


def far_runouts(frame):
    """Each ratio has a run-out that its failures' line would not reach without a limit."""
    lowest = frame.loc[frame.groupby("stress_ratio")["stress_range"].idxmin()]
    far = lowest.assign(stress_range=0.7 * lowest["stress_range"], cycles=1e9, runout=True)
    return pd.concat([frame, far], ignore_index=True)


def grouped(frame):
    rows = np.arange(len(frame))
    return frame.assign(surface=rows % 2, heat=rows % 5, warmth=rows % 3, length=1 + rows % 7)


TERMS = {"factors": ["surface"], "slopes": ["surface"], "covariates": ["warmth"]}
TERMS |= {"batch": "heat", "size": "length"}


def one_level_each(frame):
    return frame[
        frame["stress_range"] == frame.groupby("stress_ratio")["stress_range"].transform("max")
    ]


@pytest.mark.parametrize(
    ("options", "change"),
    [
        *((options, None) for options in MODELS),
        ({}, far_runouts),
        (TERMS, grouped),
        (UNKNOWN_STRENGTH | {"scatter": "strength"}, None),
    ],
)
def test_the_graph_and_its_translation_equal_the_core(options, change):
    target = target_of(options, change)
    compiled = Gradient(target)
    frame = laplace(target, compiled)
    z = 0.5 * np.random.default_rng(0).normal(size=compiled.size)
    position = frame.origin + frame.axes @ z

    likelihood = density_graph(target)[1]
    inputs = list(explicit_graph_inputs(likelihood))
    given = {
        name: np.asarray(v, float)
        for name, v in {**leaves(target.data), "position": position}.items()
    }
    by_pytensor = pytensor.function(inputs, likelihood, mode=Mode("py", None))(
        *(given[v.name] for v in inputs)
    )
    np.testing.assert_allclose(
        by_pytensor, target.log_terms(target.structure, position, target.data)[1], atol=1e-7
    )

    value, gradient = compiled.evaluator(frame.origin, frame.axes)(z)
    assert value == pytest.approx(target.log_density(position[None])[0], abs=1e-6)
    steps = 1e-5 * frame.axes.T
    slopes = (target.log_density(position + steps) - target.log_density(position - steps)) / 2e-5
    np.testing.assert_allclose(gradient, slopes, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "change"),
    [
        *((options, None) for options in (MODELS[0], MODELS[2], *MODELS[4:], {})),
        *((HAIGH, change) for change in (jittered, spread, one_ratio_unbroken)),
        (HAIGH | UNKNOWN_STRENGTH | {"scatter": "strength"}, None),
        ({"curve": "basquin", "distribution": "weibull3"}, None),
        ({"mean_stress": "gerber", "ultimate_strength": Normal(mean=579, sd=30)}, None),
        ({"priors": {"slope": Between(3, 5)}}, None),
        *((UNKNOWN_STRENGTH | {"scatter": scatter}, None) for scatter in ("life", "strength")),
        *(({"scatter": "strength"} | options, None) for options in ({}, MODELS[0])),
        *(({}, change) for change in (jittered, spread, one_ratio_unbroken, one_level_each)),
        (MODELS[0], jittered),
        *(
            (TERMS | options, grouped)
            for options in (
                {},
                MODELS[0],
                MODELS[2],
                UNKNOWN_STRENGTH,
                UNKNOWN_STRENGTH | {"scatter": "strength"},
            )
        ),
        *((options, far_runouts) for options in ({}, MODELS[0], {"mean_stress": "gerber"})),
    ],
)
def test_the_jacobian_of_the_coordinates_against_finite_differences(options, change):
    target = target_of(options, change)
    frame = laplace(target, Gradient(target))

    def constrained(at):
        p, log_jacobian = constrain(unpack(target, at), target.data.layout)
        return np.hstack(list(p.state.values())), log_jacobian

    steps = 1e-6 * np.eye(len(frame.origin))
    for z in np.random.default_rng(0).normal(size=(5, len(steps))):
        position = frame.origin + frame.axes @ z
        jacobian = (constrained(position + steps)[0] - constrained(position - steps)[0]) / 2e-6
        assert constrained(position)[1] == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-5)


@pytest.mark.parametrize("change", [None, jittered, spread])
def test_a_free_limit_can_come_up_to_the_lowest_failure_and_no_further(change):
    target = target_of({}, change)
    model, data = target.structure, target.data
    position = laplace(target, Gradient(target)).origin
    places = unpack(target, np.arange(len(position))).state
    # A strong, flat curve leaves the failures as the limit's only bound.
    position[places["strength"]] += 2
    position[places["limit"]] = 14
    p, _ = constrain(unpack(target, position), target.data.layout)
    shares = (model.law.curve(p, p.tests.site).limit / data.tests.stress)[~data.tests.runout]
    assert 1 - 1e-4 < shares.max() < 1


@pytest.mark.parametrize("options", [{}, MODELS[0]])
def test_a_curve_too_steep_for_its_stress_ranges_keeps_its_exponent(options):
    target = target_of(options)
    p = unpack(target, target.start)
    p = p.updated("slope", np.full_like(p.state["slope"], np.log(0.01)))
    # The reduced excess falls by 1 / k per unit of ln N; a free limit takes half of its low end.
    span = target.data.constants.log_long - target.data.constants.log_short
    expected = 100 + (0 if options else np.log(2) / span)
    np.testing.assert_allclose(p.structure.law.curve(p, p.constants.knots).beta, expected)


def test_a_failure_just_above_a_fixed_limit_is_possible_at_a_pooled_ratio():
    def with_low_failure(frame):
        low = {"stress_range": [58.58], "stress_ratio": -0.015, "cycles": 1e9, "runout": False}
        return pd.concat([frame, pd.DataFrame(low)], ignore_index=True)

    target = target_of(MODELS[0], with_low_failure)
    assert target.data.constants.pooled
    assert np.isfinite(target.log_density(target.start[None]))


@pytest.mark.parametrize("converged", [True, False])
def test_only_a_run_that_did_not_converge_may_have_a_stranded_chain(converged):
    target = target_of({})
    positions = np.tile(target.start, (2, 1))
    seen = target.log_density(positions) + np.array([0, 0.01])
    with pytest.raises(ArithmeticError) if converged else nullcontext():
        _verify(target, positions, seen, converged=converged)


def test_draws_are_discarded_if_the_core_disagrees_with_the_sampler(monkeypatch):
    core = Target.log_density
    monkeypatch.setattr(Target, "log_density", lambda *arguments: core(*arguments) + 0.01)
    for draws in (20, 1000):
        with pytest.raises(ArithmeticError, match="differs from the likelihood core"):
            sn.fit(sn.datasets.st52(), curve="basquin", draws=draws, seed=1, progress=False)


def test_the_traces_likelihood_against_scipy():
    frame = sn.datasets.st52().to_frame().query("stress_ratio == -1")
    frame = frame.assign(runout=frame["cycles"] > 5e5)
    fit = sn.fit(
        frame,
        ultimate_strength=579,
        fatigue_limit=58.57,
        scatter_trend=False,
        seed=1,
        progress=False,
    )
    alpha, beta, shape = (fit.posterior[name].values for name in ("alpha", "beta", "shape"))
    stress, cycles = frame["stress_range"].to_numpy(), frame["cycles"].to_numpy()
    median = ((1158 - stress) / (stress - 58.57) / alpha) ** (1 / beta)
    lives = stats.weibull_min(shape, scale=median / np.log(2) ** (1 / shape))
    expected = np.where(frame["runout"], lives.logsf(cycles), lives.logpdf(cycles) + np.log(cycles))
    assert frame["runout"].any()
    np.testing.assert_allclose(fit.trace["log_likelihood"]["cycles"], expected, atol=1e-8)


def test_a_very_wide_random_limit_gains_nothing_in_translation():
    target = target_of({"curve": "random-limit", "mean_stress": "gerber"})
    compiled, position = Gradient(target), target.start.copy()
    evaluate = compiled.evaluator(np.zeros(compiled.size), np.eye(compiled.size))
    position[target.structure.single.index("limit_sigma")] = 4.3
    assert evaluate(position)[0] < target.log_density(position[None])[0] + 10
