"""Where a fit and its tests disagree, in words, with the option that usually mends it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
from scipy import special

from snfield.core import cycle
from snfield.data import FatigueTests
from snfield.errors import InputError
from snfield.model import density
from snfield.model.effects import Condition
from snfield.model.learned import FREEDOM
from snfield.model.preparation import prepare
from snfield.model.priors import Prior
from snfield.model.specification import Specification
from snfield.model.structure import SCATTERS
from snfield.model.uniaxial import nearest_shown, shown_ratios
from snfield.posterior.lives import Lives
from snfield.posterior.predictive import (
    FALSE_ALARMS,
    GroupLines,
    Predictive,
    beyond_threshold_weibull,
    pooled_columns,
)
from snfield.posterior.uniaxial_draws import UniaxialDraws
from snfield.sampling.draws import spread_out
from snfield.sampling.target import Target, best_start, target_of
from snfield.support.text import number

#: A finding needs a posterior predictive p-value below this, after allowing for the number of
#: groups that were looked at.
_SURPRISING = 0.02
_LEARNED = {
    "slope": ("curve is steeper", "curve is flatter"),
    "scatter": ("scatter is smaller", "scatter is larger"),
    "limit": ("fatigue limit lies further below the tests", "curve levels out more sharply"),
}
#: A given M is contradicted if the tests put M at least this far from it.
_SENSITIVITY_SLACK = 0.05
#: No real fatigue tests have less scatter than this, in ln life or ln strength.
_LEAST_SIGMA = {"life": 0.02, "strength": 0.001}


@dataclass(frozen=True, eq=False)
class _Review:
    field: UniaxialDraws

    @property
    def tests(self) -> FatigueTests:
        return self.field.model.tests

    @cached_property
    def check(self) -> Predictive:
        return Predictive.of(self.field)

    @cached_property
    def lines(self) -> GroupLines:
        tests, nearest = self.tests, nearest_shown(self.tests)
        groups = [np.flatnonzero(nearest == place) for place in np.unique(nearest)]
        scores = self.check.scores.mean(axis=0)
        return GroupLines(scores, groups, stress=tests.stress_range, runout=tests.runout)

    def remedy(self, *, by_ratio: bool) -> str:
        structure = self.field.structure
        other = "another curve or scatter"
        if by_ratio and not structure.law.frees_ratios:
            other = "mean_stress 'smooth'"
        if structure.fixed_slope:
            other = "a free slope"
        priors = " and your priors" if structure.user_priors else ""
        return f"Check those tests{priors}, or try {other}."

    def priors(self) -> list[str]:
        p = self.field.model.parameters(self.field.state)
        scores = {
            name: density.user_score(p, name)[0].mean(axis=0) for name in p.structure.user_priors
        }
        return [
            f"The tests contradict the prior for {name}, and the result is a compromise that may "
            "suit neither. Check its unit and measure, widen it, or leave it out."
            for name, z in scores.items()
            if special.chdtrc(len(z), np.sum(z**2)) < FALSE_ALARMS
        ]

    def sensitivity(self) -> list[str]:
        model = self.field.model
        given = model.specification.mean_stress_sensitivity
        if given is None or len(model.knots) < 2:
            return []
        field = replace(self.field, condition=Condition.of(model.terms, model.first_tested))
        life = np.exp(field.parameters.log_middle)
        both = field.evaluate(Lives.strength, np.array([-1.0, 0.0]), life, 0.5)
        low, median, high = np.quantile(both[:, 0] / both[:, 1] - 1, [0.005, 0.5, 0.995])
        if isinstance(given, Prior):
            bell = given.bell
            least, most = (bell._replace(centre=bell.centre + z * bell.sd).median for z in (-2, 2))
        else:
            least = most = given
        if low < most + _SENSITIVITY_SLACK and high > least - _SENSITIVITY_SLACK:
            return []
        return [
            f"The tests show a mean-stress sensitivity of about {median:.2f}, and have overruled "
            "the given one. That widens the bands at untested ratios, so leave it out."
        ]

    def fixed_slope(self) -> list[str]:
        if (slope := self.field.model.specification.slope) is None:
            return []
        failed = ~self.tests.runout
        group, logs = nearest_shown(self.tests)[failed], np.log(self.tests.stress_range[failed])
        spread = logs - (np.bincount(group, logs) / np.maximum(np.bincount(group), 1))[group]
        freedom = failed.sum() - len(np.unique(group)) - 1
        if freedom < 1 or np.ptp(spread) < 1e-6:
            return []
        trend = np.corrcoef(spread, self.check.scores.mean(axis=0)[failed])[0, 1]
        if special.betainc(freedom / 2, 0.5, 1 - trend**2) >= _SURPRISING:
            return []
        shape, side = ("steeper", "low") if trend > 0 else ("flatter", "high")
        return [
            f"The tests follow a clearly {shape} line than the fixed slope {slope:g}, taken "
            f"all together. So the fit overstates lives at {side} stresses, and its scatter is too "
            f"wide."
        ]

    def unusual(self) -> list[str]:
        p = self.field.model.parameters(self.field.state)
        learned = [name for name in _LEARNED if name in p.constants.learned_priors]
        scores = {name: density.level_score(p, name).mean(axis=0) for name in learned}
        return [
            f"The {_LEARNED[name][int(z.flat[np.abs(z).argmax()] > 0)]} than in nearly all of the "
            "campaigns that the priors were learned from, and the tests have overruled that prior. "
            "Check the tests, and that `material` is right."
            for name, z in scores.items()
            if 2 * special.stdtr(FREEDOM, -np.abs(z).max()) < _SURPRISING
        ]

    def mixed_levels(self) -> list[str]:
        structure = self.field.structure
        if self.check.mixed_level_p_value() >= _SURPRISING:
            return []
        better = "curve 'random-limit'"
        if structure.curve_class.limit_scatters:
            better = "curve 'stromeyer' with scatter 'strength'"
        elif not structure.curve_class.has_limit:
            better = "scatter 'strength' and a curve with a fatigue limit, such as 'stromeyer'"
        elif structure.scatter == "life":
            better = "scatter 'strength' (--scatter strength), or curve 'random-limit'"
        return [
            "The levels with both failures and run-outs fit badly, so strengths at long lives are "
            f"unreliable. Try {better}, and compare the fits."
        ]

    def outlier(self) -> list[str]:
        if (row := self.lines.outlier()) is None:
            return []
        where = " at its ratio" if len(self.tests.ratios) > 1 else ""
        return [
            f"The test on line {self.tests.line[row]} lies far from the others{where}, and "
            f"widens their scatter. Check its {self.field.model.quantity}, life and outcome."
        ]

    def surprising_group(self) -> list[str]:
        several, replicated = (
            len(self.tests.ratios) > 1,
            self.check.level.max() < len(self.tests) / 2,
        )
        for by in compress(("ratio", "level"), (several, replicated)):
            table = self.check.table(by)
            worst = table.loc[table["p_value"].idxmin()]
            if worst["p_value"] * len(table) < _SURPRISING:
                place = cycle.ratio_label(worst["stress_ratio"])
                if self.field.model.quantity == "strain":
                    place = f"the strain amplitude {number(worst['stress_range'] / 2)}"
                elif by == "level":
                    place += f", stress range {number(worst['stress_range'])},"
                side = "shorter" if worst["mean_score"] < 0 else "longer"
                return [
                    f"Lives at {place} are clearly {side} than the model predicts. "
                    + self.remedy(by_ratio=by == "ratio")
                ]
        return []

    def stray_ratios(self) -> list[str]:
        structure, remedy = self.field.structure, self.remedy(by_ratio=len(self.tests.ratios) > 1)
        if not structure.varying and self.lines.differ(fitted=2 + len(structure.law.variables)):
            law = f"mean_stress {structure.mean_stress!r}"
            return [f"The ratios do not fall on one curve under {law}. {remedy}"]
        if (rows := self.lines.stray_group()) is None:
            return []
        ratio = cycle.ratio_label(shown_ratios(self.tests)[nearest_shown(self.tests)[rows[0]]])
        return [f"The fitted curve misses the tests at {ratio}, so do not rely on it. {remedy}"]

    def scatter(self) -> list[str]:
        tests, structure, p = self.tests, self.field.structure, self.field.parameters
        if (
            np.median(structure.residual(p, p.constants.knots).sigma)
            < _LEAST_SIGMA[structure.scatter]
        ):
            return [
                "The lives have almost no scatter, as if they were averages or read off a curve. "
                "Quantiles and bands are then far too narrow. Give each specimen's own life."
            ]
        if (structure.distribution, structure.scatter) == ("weibull3", "life"):
            medians = np.median(self.check.field.at_tests(Lives.life, 0.5), axis=0)
            finite = np.isfinite(medians) & (medians > 0)
            residuals = np.log(tests.cycles[finite] / medians[finite])
            if found := beyond_threshold_weibull(residuals, tests.runout[finite]):
                return found
        squares = np.sum(self.check.scores**2, axis=1)
        if special.chdtrc(len(tests), squares).mean() >= FALSE_ALARMS:
            return []
        return [
            "The lives scatter clearly more than the model allows, so its low quantiles are too "
            f"long. {self.remedy(by_ratio=False)}"
        ]


def misfits(field: UniaxialDraws) -> list[str]:
    """Every clear disagreement between the fit and its tests or priors."""
    review, tests = _Review(field), field.model.tests
    groups = review.surprising_group() or review.stray_ratios()
    return (
        review.priors()
        + review.sensitivity()
        + review.fixed_slope()
        + review.unusual()
        + pooled_columns(tests, review.check.scores.mean(axis=0), field.structure.terms)
        + review.mixed_levels()
        + review.outlier()
        + groups
        + review.scatter()
    )


def strain_misfits(field: UniaxialDraws) -> list[str]:
    """As `misfits`, for tests in strain control."""
    review = _Review(field)
    pooled = pooled_columns(review.tests, review.check.scores.mean(axis=0), field.structure.terms)
    return (
        review.priors() + pooled + review.outlier() + review.surprising_group() + review.scatter()
    )


#: The gain in log-likelihood, less one for each further parameter, that counts as clear.
_CLEAR = 4.0
_STEPS, _DIFFERENCE, _DRAWS = 40, 1e-5, 400
#: A step is tried at these lengths at once.
_LENGTHS = 2.0 ** np.arange(2, -9, -1)


def _best_log_likelihood(target: Target) -> float:
    """The log-likelihood near the posterior's mode, by Berndt, Hall, Hall and Hausman's steps.

    Their curvature is the square of the tests' scores, so each step takes two calls of NumPy.
    """
    at, size = best_start(target), len(target.start)
    moves = _DIFFERENCE * np.vstack([np.zeros(size), np.eye(size)])
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            prior, each = target.log_terms(target.structure, at + moves, target.data)
            scores = (each[1:] - each[0]) / _DIFFERENCE
            gradient = scores.sum(axis=1) + (prior[1:] - prior[0]) / _DIFFERENCE + target.tilt
            if not np.isfinite(gradient).all():
                break
            step = np.linalg.solve(scores @ scores.T + np.eye(size), gradient)
            trials = np.outer([*_LENGTHS, 0.0], step)
            values = target.log_density(at + trials) + (trials * target.tilt).sum(axis=1)
            at = at + trials[values.argmax()]
            if values.max() - values[-1] < 0.02:
                break
        return float(target.log_terms(target.structure, at, target.data)[1].sum())


def _with_other_scatter(spec: Specification) -> Specification:
    """The same model otherwise, without the priors that describe this scatter."""
    priors = {
        name: prior for name, prior in spec.priors.items() if name != spec.structure.scatter_name
    }
    if spec.curve_prior is not None:
        priors["curve"] = replace(spec.curve_prior, scatter_prior=None, scatter_model=None)
    (other,) = set(SCATTERS) - {spec.scatter}
    return replace(spec, scatter=other, scatter_trend=None, priors=priors)


def _gain_of_other_scatter(field: UniaxialDraws) -> float:
    """Roughly what a leave-one-out comparison would give; minus infinity if there is no other."""
    tests, spec = field.model.tests, field.model.specification
    try:
        other = _with_other_scatter(spec)
        best = _best_log_likelihood(target_of(prepare(other, tests)))
    except InputError:
        return -np.inf
    draws = field.select(spread_out(len(field), _DRAWS))
    own = draws.at_tests(Lives.log_likelihood, tests.cycles, tests.runout).sum(axis=1)
    return best - own.max() - (len(other.structure.variables) - len(spec.structure.variables))


def other_scatter_caution(field: UniaxialDraws) -> list[str]:
    """A caution if the other kind of scatter fits clearly better."""
    if not _CLEAR < _gain_of_other_scatter(field) < np.inf:
        return []
    spec = field.model.specification
    other = _with_other_scatter(spec).scatter
    return [
        f"Scatter in {other} fits these tests clearly better than scatter in {spec.scatter}, so "
        "low quantiles and design values may be far off. Use analyse, which weighs both, or "
        f"scatter {other!r}."
    ]
