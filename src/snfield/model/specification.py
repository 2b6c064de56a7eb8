"""What the user asks for, and the checks that it fits together and suits the tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from snfield.core import cycle
from snfield.core.curves import CURVES
from snfield.core.curves.base import Curve
from snfield.core.curves.power_laws import Basquin
from snfield.core.distributions import DISTRIBUTIONS
from snfield.data import AnyTests, FatigueTests
from snfield.errors import InputError, choose, unknown_name
from snfield.model.laws import LAWS
from snfield.model.laws.law import Law
from snfield.model.learned import MATERIALS
from snfield.model.parameters import SENSITIVITY, SHARES, SIGNED, STATIC_STRENGTHS, STRESS_OPTIONS
from snfield.model.priors import CurvePrior, Prior, from_table, to_table
from snfield.model.structure import SCATTERS, Structure
from snfield.model.terms import Term
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import number

COLUMN_OPTIONS = ("factors", "slopes", "covariates", "batch", "size")
_NUMBERS_OR_PRIORS = (*STRESS_OPTIONS, SENSITIVITY)
_LARGEST_SENSITIVITY = 3.0


def option(name: str) -> str:
    """An option's name for both Python and the command line."""
    return f"{name} (--{name.replace('_', '-')})"


@dataclass(frozen=True, kw_only=True)
class Specification:
    """The arguments of `snfield.fit` that define the model. See there for their meaning."""

    curve: str = "stussi"
    mean_stress: str = "smooth"
    distribution: str = "weibull"
    scatter: str = "life"
    scatter_trend: bool | None = None
    ultimate_strength: float | Prior | None = None
    compressive_strength: float | Prior | None = None
    yield_strength: float | Prior | None = None
    fatigue_limit: float | Prior | None = None
    mean_stress_sensitivity: float | Prior | None = None
    slope: float | None = None
    priors: Mapping[str, Any] = field(default_factory=dict)
    learned_priors: bool | None = None
    material: str | None = None
    factors: Sequence[str] | None = None
    slopes: Sequence[str] | None = None
    covariates: Sequence[str] | None = None
    batch: str | None = None
    size: str | None = None
    #: This is no keyword. `prepare` makes the terms from the five options above and the tests.
    terms: tuple[Term, ...] = ()
    #: Nor is this. It says whether all the tests are at one ratio, or nearly so.
    one_knot: bool = False

    curves: ClassVar[Mapping[str, type[Curve]]] = CURVES
    laws: ClassVar[Mapping[str, Law]] = LAWS

    def __post_init__(self) -> None:
        choose("curve", self.curve, self.curves)
        choose("mean_stress", self.mean_stress, self.laws)
        choose("distribution", self.distribution, DISTRIBUTIONS)
        choose("scatter", self.scatter, SCATTERS)
        if self.scatter_trend not in (None, True, False):
            raise InputError(f"scatter_trend must be true or false, not {self.scatter_trend!r}.")
        self._check_material()
        self._check_columns()
        self._check_sensitivity()
        self._normalise_priors()
        self._check_slope()
        self._check_combination()
        self._check_stresses()

    @property
    def _curve(self) -> type[Curve]:
        return self.curves[self.curve]

    @property
    def _law(self) -> Law:
        return self.laws[self.mean_stress]

    def _check_material(self) -> None:
        if self.learned_priors not in (None, True, False):
            raise InputError(f"learned_priors must be true or false, not {self.learned_priors!r}.")
        if self.material is not None:
            choose("material", self.material, dict.fromkeys(MATERIALS))
            if self.learned_priors is False:
                raise InputError(
                    "material picks the learned priors, which are off. Drop one of the two."
                )

    def _check_sensitivity(self) -> None:
        given = self.mean_stress_sensitivity
        if given is None and not (isinstance(self.priors, Mapping) and SENSITIVITY in self.priors):
            return
        if SENSITIVITY not in self._law.variables:
            raise InputError(
                f"mean_stress {self.mean_stress!r} has no {SENSITIVITY}. Use analyse, or "
                "mean_stress 'haigh', 'haigh-metal' or 'haigh-laminate'. With shear stresses, the "
                "same option is Susmel's m."
            )
        prior = self.priors.get(SENSITIVITY) if given is None else given
        if (typical(stress_option(SENSITIVITY, prior)) or 0.0) > _LARGEST_SENSITIVITY:
            raise InputError(
                f"{option(SENSITIVITY)} is the amplitude at R = -1 over that at R = 0, less 1. It "
                "mostly lies between 0 and 1, so give 0.3 for 30 %."
            )

    @property
    def gives_sensitivity(self) -> bool:
        """Whether the user gave M, as a number or as a prior."""
        return self.mean_stress_sensitivity is not None

    def _check_slope(self) -> None:
        if self.slope is None:
            return
        if isinstance(self.slope, bool | str | Prior | Mapping):
            raise InputError(
                f"slope fixes k at a number, but is {self.slope!r}. For an uncertain slope, give "
                "priors={'slope': ...}."
            )
        object.__setattr__(self, "slope", checks.one_positive("slope", self.slope))
        conflicts = {
            f"curve {self.curve!r} bends, so it has no one slope to fix. Use curve 'basquin' "
            "(--curve basquin), or give a prior for the slope.": self._curve is not Basquin,
            f"mean_stress {self.mean_stress!r} changes the slope from ratio to ratio, so it "
            "cannot be fixed. Use mean_stress 'smooth'.": not self._law.keeps_slope,
            "The slope is fixed, so it cannot have a prior too. Drop one of the two.": (
                "slope" in self.priors
            ),
            "The slope is fixed, so a factor's levels cannot have their own. Drop slopes.": (
                self.slopes
            ),
        }
        for reason, applies in conflicts.items():
            if applies:
                raise InputError(reason)

    def _check_columns(self) -> None:
        used: list[str] = []
        for name in COLUMN_OPTIONS:
            value, several = getattr(self, name), name.endswith("s")
            given = [value] if isinstance(value, str) else [] if value is None else value
            texts = isinstance(given, list | tuple) and all(isinstance(c, str) for c in given)
            if not texts or not (several or isinstance(value, str | None)):
                what = "a list of columns' headings" if several else "one column's heading"
                raise InputError(f"{option(name)} is {what}, not {value!r}.")
            object.__setattr__(self, name, (list(given) or None) if several else value)
            used += given if name != "slopes" else []
        if twice := [column for column in used if used.count(column) > 1]:
            raise InputError(f"The column {twice[0]!r} is in the model twice. Give it one role.")
        if stray := set(self.slopes or ()) - set(self.factors or ()):
            raise InputError(f"slopes names {min(stray)!r}, so put it among the factors too.")
        if self.size:
            self.require_weakest_link("size")

    def require_weakest_link(self, subject: str) -> None:
        """Refuse the weakest-link law for a distribution that does not obey it."""
        if self.distribution == "lognormal":
            raise InputError(
                f"{subject} follows from Weibull scatter, and the thin tail of lognormal lives "
                "would overrate a large part. Fit with distribution 'weibull'."
            )

    @property
    def columns(self) -> dict[str, Any]:
        """The options that name columns of the table."""
        return {name: getattr(self, name) for name in COLUMN_OPTIONS}

    @property
    def learns(self) -> bool:
        """Whether the priors are those learned from real campaigns."""
        return bool(self.learned_priors or self.material)

    @property
    def guesses_strength(self) -> bool:
        """Whether the ultimate strength is unknown, and has a learned prior."""
        return self.learns and self.ultimate_strength is None

    def _normalise_priors(self) -> None:
        if not isinstance(self.priors, Mapping):
            raise InputError("priors must map names to priors, such as {'slope': Between(3, 5)}.")
        priors = {}
        for name, value in self.priors.items():
            if name not in self.prior_names:
                raise unknown_name("prior for this model:", name, self.prior_names)
            prior = from_table(name, value)
            if isinstance(prior, CurvePrior) != (name == "curve"):
                raise InputError(
                    "The prior named 'curve', and no other, comes from published_curve or from_fit."
                )
            if name not in _NUMBERS_OR_PRIORS:
                priors[name] = prior
            elif getattr(self, name) is None:
                object.__setattr__(self, name, prior)
            else:
                raise InputError(f"{name} is given twice: as an option and in priors. Drop one.")
        object.__setattr__(self, "priors", priors)
        for name in _NUMBERS_OR_PRIORS:
            object.__setattr__(self, name, stress_option(name, getattr(self, name)))
        for name, prior in self.scalar_priors.items():
            median = prior.bell.median
            if name not in SIGNED and (median <= 0 or (name in SHARES and median >= 1)):
                allowed = "between 0 and 1" if name in SHARES else "positive"
                raise InputError(f"{name} is {allowed}, but its prior is centred on {median:g}.")

    @property
    def prior_names(self) -> tuple[str, ...]:
        """The names that `priors` accepts for this model."""
        return (
            "curve",
            "slope",
            self._scatter_name,
            *(["threshold"] if self.distribution == "weibull3" else []),
            *(["limit_sigma"] if self._curve.limit_scatters else []),
            *self._law.variables,
            *STATIC_STRENGTHS,
            *(["fatigue_limit"] if self._curve.has_limit else []),
        )

    @property
    def _scatter_name(self) -> str:
        return "sigma" if self.distribution == "lognormal" else "shape"

    @property
    def curve_prior(self) -> CurvePrior | None:
        return self.priors.get("curve")

    @property
    def scalar_priors(self) -> dict[str, Prior]:
        """Every prior on a single quantity, by the quantity's name."""
        candidates = {
            self._scatter_name: self.curve_prior and self.curve_prior.scatter_prior,
            **self.priors,
            **{name: getattr(self, name) for name in _NUMBERS_OR_PRIORS},
        }
        return {name: v for name, v in sorted(candidates.items()) if isinstance(v, Prior)}

    @property
    def _trend_is_possible(self) -> bool:
        return (
            self.scatter == "life"
            and self.distribution != "weibull3"
            and not self._curve.limit_scatters
            and not self._law.depends_on_life
        )

    def _check_combination(self) -> None:
        random_limit, clash = self._curve.limit_scatters, self._law.conflict(self._curve)
        conflicts = {
            "curve 'random-limit' already scatters the strength through its limit. "
            "Use scatter 'life'.": random_limit and self.scatter == "strength",
            "curve 'random-limit' has no single shortest life for a threshold to be a share of. "
            "Use distribution 'weibull' or 'lognormal'.": (
                random_limit and self.distribution == "weibull3"
            ),
            f"mean_stress {self.mean_stress!r} {clash}": clash,
            f"curve {self.curve!r} has no fatigue limit. Drop {option('fatigue_limit')}, or use a "
            "curve with one, such as 'stussi' or 'stromeyer'.": (
                self.fatigue_limit is not None and not self._curve.has_limit
            ),
            f"curve {self.curve!r} is a power of the stress over the limit, so the limit cannot be "
            f"0. Give a positive {option('fatigue_limit')}, or none.": (
                self.fatigue_limit == 0 and self._curve.limit_is_factor
            ),
            "scatter_trend needs scatter 'life', distribution 'weibull' or 'lognormal', and "
            "neither 'random-limit' nor 'psi'; otherwise quantile curves could rise with life. "
            "Drop it.": self.scatter_trend and not self._trend_is_possible,
        }
        for reason, applies in conflicts.items():
            if applies:
                raise InputError(reason)
        carried = self.curve_prior and self.curve_prior.scatter_model
        if carried and carried != self.structure.scatter_description:
            raise InputError(
                f"The earlier fit has {carried} and this one {self.structure.scatter_description}, "
                "so its scatter cannot carry over. Use the same options, or include_scatter=False."
            )

    def _check_stresses(self) -> None:
        needs = {
            f"mean_stress {self.mean_stress!r}": self._law.needs_with(self._curve),
            f"curve {self.curve!r}": "ultimate_strength" if self._curve.has_ceiling else None,
            "compressive_strength": "ultimate_strength" if self.compressive_strength else None,
        }
        for who, name in needs.items():
            guessed = name == "ultimate_strength" and self.guesses_strength
            if name and getattr(self, name) is None and not guessed:
                other = "; or use analyse, or curve 'basquin' or 'stromeyer'"
                raise InputError(
                    f"{who} needs the {name.replace('_', ' ')}. Give {option(name)}, in the "
                    f"unit of the tests{other if who.startswith('curve') else ''}."
                )
        ultimate, yield_ = self.typical("ultimate_strength"), self.typical("yield_strength")
        if ultimate and yield_ and yield_ > ultimate:
            raise InputError(
                f"The yield strength {yield_:g} is above the ultimate strength {ultimate:g}. "
                "Check whether the two are swapped."
            )

    def typical(self, name: str) -> float | None:
        """A stress option's value, or the median of its prior."""
        return typical(getattr(self, name))

    @property
    def structure(self) -> Structure:
        """The structure that this specification has."""
        limit: Any = "prior" if isinstance(self.fatigue_limit, Prior) else "fixed"
        if self.fatigue_limit is None:
            limit = "free" if self._curve.has_limit else "none"
        # Whoever asks for Basquin or lognormal lives expects parallel quantile lines.
        straight = self._curve.is_power_law and not self._curve.has_limit
        usual_trend = self._trend_is_possible and self.distribution == "weibull" and not straight
        priors = self.scalar_priors
        uncertain = [*priors, "ultimate_strength"] if self.guesses_strength else list(priors)
        return Structure(
            curve_class=self._curve,
            mean_stress=self.mean_stress,
            named_law=self._law,
            distribution=self.distribution,
            scatter=self.scatter,
            trend=usual_trend if self.scatter_trend is None else self.scatter_trend,
            limit=limit,
            uncertain=tuple(name for name in STATIC_STRENGTHS if name in uncertain),
            symmetric=self.compressive_strength is None,
            informed=tuple((name, prior.bell.logarithmic) for name, prior in priors.items()),
            anchored=self.curve_prior is not None,
            terms=self.terms,
            one_knot=self.one_knot,
            fixed_slope=self.slope is not None,
            fixed=(SENSITIVITY,) if isinstance(self.mean_stress_sensitivity, float) else (),
        )

    def describe(self) -> str:
        """The model in one line."""
        text = (
            f"{self.curve} curve, {self.mean_stress} mean stress, "
            f"{self.distribution} scatter in {self.scatter}"
        )
        if self.slope is not None:
            text += f", slope fixed at {self.slope:g}"
        if self.learns:
            text += f", priors learned for {self.material or 'any material'}"
        return text + self.describe_terms()

    def describe_terms(self) -> str:
        """The end of a model's description, which names its columns."""
        return "".join(f", {term.kind} {term.column}" for term in self.terms)

    def to_table(self) -> dict[str, Any]:
        """The specification as plain data: keywords for `snfield.fit`."""
        optional = (*COLUMN_OPTIONS, SENSITIVITY, "slope")
        unused = [name for name in optional if getattr(self, name) is None]
        table = {name: getattr(self, name) for name in self.defaults() if name not in unused}
        table["priors"] = {name: to_table(prior) for name, prior in self.priors.items()}
        if not self.learns:
            # Studies name their files after this table, and resume those of earlier releases.
            del table["learned_priors"], table["material"]
        return {name: to_table(v) if isinstance(v, Prior) else v for name, v in table.items()}

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """The value of each keyword that the user leaves out."""
        keywords = (item for item in fields(cls) if item.name not in ("terms", "one_knot"))
        values = {item.name: item.default for item in keywords}
        return values | {"priors": {}}


def typical(value: float | Prior | None) -> float | None:
    """A number, or the median of a prior."""
    return value.bell.median if isinstance(value, Prior) else value


def stress_option(name: str, value: Any) -> Any:
    """A static strength, a fatigue limit or M, checked: None, a number or a prior."""
    if value is None:
        return None
    if isinstance(value, Prior | Mapping):
        return from_table(name, value)
    if isinstance(value, bool | str):
        raise InputError(f"{name} must be a number or a prior, but is {value!r}.")
    if name in ("fatigue_limit", SENSITIVITY):
        return checks.single(name, checks.non_negative(name, value))
    label = f"{name} (a magnitude)" if name == "compressive_strength" else name
    return checks.single(name, checks.positive(label, value))


#: A prior rules out a static strength this many standard deviations above its centre.
_RULED_OUT = 4.0


def require_failures(tests: AnyTests) -> None:
    """Refuse a campaign in which nothing broke."""
    if tests.runout.all():
        raise InputError(
            f"{tests.source} has no failures, only run-outs, so no curve can be fitted. Check "
            "which value marks a run-out, or add tests at higher stress."
        )


def demands(spec: Specification, tests: FatigueTests) -> dict[str, tuple[str, Floats]]:
    """For each static strength: which stress must stay below it, by name and for every test."""
    if spec.compressive_strength is None:
        found = {"ultimate_strength": ("peak", tests.stress("peak"))}
    else:
        found = {
            "ultimate_strength": ("peak", tests.stress("max")),
            "compressive_strength": ("compressive peak", -tests.stress("min")),
        }
    through_yield = spec.structure.law.needs == "yield_strength"
    return found | {"yield_strength": ("mean", tests.stress("mean") * through_yield)}


def _highest_plausible(value: float | Prior) -> float:
    if not isinstance(value, Prior):
        return value
    shape = value.bell
    return shape._replace(centre=shape.centre + _RULED_OUT * shape.sd).median


def check_static_strengths(spec: Specification, tests: FatigueTests) -> None:
    """Refuse tests that would have broken, or yielded, in their first cycle."""
    for name, (kind, stress) in demands(spec, tests).items():
        if getattr(spec, name) is None:
            continue
        strength = _highest_plausible(getattr(spec, name))
        # At the strength itself, Stüssi's life is zero and a criterion's allowance is too.
        reaching_counts = spec.structure.curve_class.has_ceiling or spec.structure.law.needs == name
        beyond = stress > strength * (1 - 1e-9 if reaching_counts else 1 + 1e-9)
        tests.refuse(
            beyond,
            f"the {kind} stress {number(stress.max())} is at or above the "
            f"{name.replace('_', ' ')} {number(strength)}. Check whether the stresses are "
            f"amplitudes or ranges and share its unit, or raise {option(name)}.",
        )


def check_seen_stresses(
    spec: Specification, tests: FatigueTests, *, seen: Floats, for_limit: Floats, ceiling: Floats
) -> None:
    """Refuse tests outside the curve, given their ranges after the mean-stress law."""
    structure, failed = spec.structure, ~tests.runout
    law = f"mean_stress {spec.mean_stress!r}"
    tests.refuse(
        failed & (seen <= 0),
        f"a specimen failed in a compressive cycle that {law} calls harmless. "
        "Use mean_stress 'smooth'.",
    )
    if not structure.law.samples_its_map:
        tests.refuse(
            (seen >= ceiling) & structure.curve_class.has_ceiling,
            f"under {law} the equivalent amplitude is above the ultimate strength, where the "
            "curve ends. Use another curve, or mean_stress 'smooth'.",
        )
    if structure.limit != "fixed":
        return
    limit = spec.typical("fatigue_limit")
    assert limit is not None
    if structure.limit_is_hard and not structure.law.samples_its_map:
        below = failed & (for_limit <= limit * (1 + 1e-9))
        kind = "stress range" if np.allclose(for_limit, tests.stress_range) else "equivalent range"
        tests.refuse(
            below,
            f"a specimen failed at the {kind} {number(for_limit[failed].min())}, at or below the "
            f"fixed fatigue limit {number(limit)} (a range). Lower {option('fatigue_limit')}, "
            "leave it out to estimate it, or use scatter 'strength'.",
        )
    if not structure.law.moves_limit:
        too_high = failed & (limit >= ceiling)
        tests.refuse(
            too_high,
            f"the fixed fatigue limit {number(limit)} is above the range at which the static "
            f"strength is reached at {cycle.ratio_label(tests.stress_ratio[too_high.argmax()])}. "
            f"Lower {option('fatigue_limit')}, or leave it out to estimate it.",
        )
