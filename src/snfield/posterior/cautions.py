"""Where a fit and its tests disagree, in words, with the option that usually mends it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from snfield.core import cycle
from snfield.data import FatigueTests
from snfield.model import density
from snfield.model.effects import Condition
from snfield.model.learned import FREEDOM
from snfield.model.priors import Prior
from snfield.model.quantities import nearest_shown, shown_ratios
from snfield.model.structure import Parameters
from snfield.posterior.lack_of_fit import FALSE_ALARMS, GroupLines, beyond_threshold_weibull
from snfield.posterior.lives import Lives
from snfield.posterior.model_field import ModelField
from snfield.posterior.pooled import pooled_columns
from snfield.posterior.predictive import Predictive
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
    field: ModelField
    tests: FatigueTests

    @cached_property
    def check(self) -> Predictive:
        return Predictive.of(self.field, self.tests)

    @cached_property
    def lines(self) -> GroupLines:
        tests, nearest = self.tests, nearest_shown(self.tests)
        groups = [np.flatnonzero(nearest == place) for place in np.unique(nearest)]
        scores = self.check.scores.mean(axis=0)
        return GroupLines(scores, groups, stress=tests.stress_range, runout=tests.runout)

    def remedy(self, *, by_ratio: bool) -> str:
        model = self.field.model
        other = "another curve or scatter"
        if by_ratio and not model.law.frees_ratios:
            other = "mean_stress 'smooth'"
        priors = " and your priors" * bool(model.user_priors)
        return f"Check those tests{priors}, or try {other}."

    def priors(self) -> list[str]:
        p = Parameters(self.field.model, self.field.state, self.field.setup.constants)
        scores = {name: density.user_score(p, name)[0].mean(axis=0) for name in p.model.user_priors}
        return [
            f"The tests contradict the prior for {name}, and the result is a compromise that may "
            "suit neither. Check its unit and measure, widen it, or leave it out."
            for name, z in scores.items()
            if special.chdtrc(len(z), np.sum(z**2)) < FALSE_ALARMS
        ]

    def sensitivity(self) -> list[str]:
        setup = self.field.setup
        given = setup.specification.mean_stress_sensitivity
        if given is None or len(setup.knots) < 2:
            return []
        tested = {term.column: term.read(self.tests)[0] for term in self.field.model.terms}
        field = self.field.under(Condition.of(self.field.model.terms, tested))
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

    def unusual(self) -> list[str]:
        setup = self.field.setup
        p = Parameters(self.field.model, self.field.state, setup.constants)
        learned = [name for name in _LEARNED if density.is_learned(p.constants, name)]
        scores = {name: density.level_score(p, name).mean(axis=0) for name in learned}
        return [
            f"The {_LEARNED[name][int(z.flat[np.abs(z).argmax()] > 0)]} than in nearly all of the "
            "campaigns that the priors were learned from, and the tests have overruled that prior. "
            "Check the tests, and that `material` is right."
            for name, z in scores.items()
            if 2 * special.stdtr(FREEDOM, -np.abs(z).max()) < _SURPRISING
        ]

    def mixed_levels(self) -> list[str]:
        model = self.field.model
        if self.check.mixed_level_p_value() >= _SURPRISING:
            return []
        better = "curve 'random-limit'"
        if model.curve_class.limit_scatters:
            better = "curve 'stromeyer' with scatter 'strength'"
        elif not model.curve_class.has_limit:
            better = "scatter 'strength' and a curve with a fatigue limit, such as 'stromeyer'"
        elif model.scatter == "life":
            better = "scatter 'strength' (--scatter strength), or curve 'random-limit'"
        return [
            "The levels with both failures and run-outs fit badly, so strengths at long lives are "
            f"unreliable. Try {better}, and compare the fits."
        ]

    def outlier(self) -> list[str]:
        if (row := self.lines.outlier()) is None:
            return []
        return [
            f"The test on line {self.tests.line[row]} lies far from the others at its ratio, and "
            "widens their scatter. Check its stress, life and outcome."
        ]

    def surprising_group(self) -> list[str]:
        several, replicated = (
            len(self.tests.ratios) > 1,
            self.check.level.max() < len(self.tests) / 2,
        )
        for by in ["ratio"] * several + ["level"] * int(replicated):
            table = self.check.table(by)
            worst = table.loc[table["p_value"].idxmin()]
            if worst["p_value"] * len(table) < _SURPRISING:
                place = cycle.ratio_label(worst["stress_ratio"])
                if by == "level":
                    place += f", stress range {number(worst['stress_range'])},"
                side = "shorter" if worst["mean_score"] < 0 else "longer"
                return [
                    f"Lives at {place} are clearly {side} than the model predicts. "
                    + self.remedy(by_ratio=by == "ratio")
                ]
        return []

    def stray_ratios(self) -> list[str]:
        model, remedy = self.field.model, self.remedy(by_ratio=len(self.tests.ratios) > 1)
        if not model.varying and self.lines.differ(fitted=2 + len(model.law.variables)):
            law = f"mean_stress {model.mean_stress!r}"
            return [f"The ratios do not fall on one curve under {law}. {remedy}"]
        if (rows := self.lines.stray_group()) is None:
            return []
        ratio = cycle.ratio_label(shown_ratios(self.tests)[nearest_shown(self.tests)[rows[0]]])
        return [f"The fitted curve misses the tests at {ratio}, so do not rely on it. {remedy}"]

    def scatter(self) -> list[str]:
        tests, model, p = self.tests, self.field.model, self.field.parameters
        if np.median(model.residual(p, p.site("knot")).sigma) < _LEAST_SIGMA[model.scatter]:
            return [
                "The lives have almost no scatter, as if they were averages or read off a curve. "
                "Quantiles and bands are then far too narrow. Give each specimen's own life."
            ]
        if (model.distribution, model.scatter) == ("weibull3", "life"):
            medians = np.median(self.check.field.at_tests(Lives.life, tests, 0.5), axis=0)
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


def misfits(field: ModelField, tests: FatigueTests) -> list[str]:
    """Every clear disagreement between the fit and its tests or priors."""
    review = _Review(field, tests)
    groups = review.surprising_group() or review.stray_ratios()
    return (
        review.priors()
        + review.sensitivity()
        + review.unusual()
        + pooled_columns(tests, review.check.scores.mean(axis=0), field.model.terms)
        + review.mixed_levels()
        + review.outlier()
        + groups
        + review.scatter()
    )
