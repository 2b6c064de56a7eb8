"""How the terms of a model alter its lives: for each test, and for the condition of a query."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.core.conditions import Altered
from snfield.core.scatter import LifeDistribution
from snfield.data import FatigueTests
from snfield.errors import InputError, unknown_name
from snfield.model.base import State, rounded
from snfield.model.parameters import Parameters
from snfield.model.terms import BATCH_SD, LOG_SIZE, Batch, Covariate, Design, Factor, Size, Term
from snfield.support.checks import Floats
from snfield.support.text import number


def terms_of(
    tests: FatigueTests,
    *,
    factors: Sequence[str] | None,
    slopes: Sequence[str] | None,
    covariates: Sequence[str] | None,
    batch: str | None,
    size: str | None,
) -> tuple[Term, ...]:
    """The terms for these columns of the tests."""
    names: list[str] = []

    def name(column: str) -> str:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", column).strip("_") or "column"
        names.append(f"{plain}_no{len(names) + 1}" if plain in names else plain)
        return names[-1]

    terms: list[Term] = [
        Factor.of(tests, c, name(c), slope=c in (slopes or ())) for c in factors or ()
    ]
    terms += [Covariate.of(tests, column, name(column)) for column in covariates or ()]
    terms += [Batch.of(tests, batch, name(batch))] if batch else []
    terms += [Size.of(tests, size, name(size))] if size else []
    return tuple(terms)


def priors_of(terms: Sequence[Term]) -> dict[str, tuple[float, float]]:
    """The centre and the standard deviation of every variable of the terms."""
    return {name: prior for term in terms for name, prior in term.priors.items()}


def design_of(terms: Sequence[Term], tests: FatigueTests) -> Design:
    """The weights of each test."""
    return {k: rounded(v) for term in terms for k, v in term.design(term.read(tests)).items()}


def total(state: State, design: State, prefix: str) -> Array:
    """The weighted sum of the variables whose names start so; None if there are none."""
    parts = [state[name] * weight for name, weight in design.items() if name.startswith(prefix)]
    return sum(parts[1:], parts[0]) if parts else None


def log_strength_factor(state: State, design: State) -> Array:
    """That of factors, covariates and batches together; None without any."""
    fixed, batch = total(state, design, "effect_"), total(state, design, "batch_")
    if batch is None:
        return fixed
    batch = batch * xp.exp(state[BATCH_SD])
    return batch if fixed is None else fixed + batch


def altered(lives: LifeDistribution, p: Parameters, design: State) -> Altered:
    """The lives under this design."""
    return Altered(
        lives,
        log_strength_factor(p.state, design),
        total(p.state, design, "turn_"),
        p.log_middle,
        design.get(LOG_SIZE),
    )


def of_tests(lives: Any, p: Parameters) -> Any:
    """The lives of the tests, each under its own condition."""
    return altered(lives, p, p.tests.design) if p.tests.design else lives


def on_reference_curve(p: Parameters) -> Parameters:
    """The parameters, with each test moved to the stress and life that it means to the reference.

    The reference is the curve without any effect.
    """
    if (change := of_tests(None, p)) is None:
        return p
    moved = replace(p.tests, stress=change.base_stress(p.tests.stress))
    if change.log_slope_factor is not None:
        moved = replace(moved, cycles=xp.exp(change.base_life(xp.log(moved.cycles))))
    return replace(p, observed=moved)


def _strength_columns(terms: Sequence[Term], tests: FatigueTests, *kinds: str) -> Floats:
    design = design_of([term for term in terms if term.kind in kinds], tests)
    columns = [weights for name, weights in design.items() if not name.startswith("turn_")]
    return np.reshape(columns, (len(columns), len(tests))).T


def rough_shifts(terms: Sequence[Term], failures: FatigueTests, group: np.ndarray) -> Floats:
    """Each failure's ln strength factor by least squares, beside a line for each `group`."""
    own = _strength_columns(terms, failures, "factor", "covariate", "batch")
    lines = np.column_stack([group[:, None] == np.unique(group), np.log(failures.cycles)])
    logs = np.log(rounded(failures.stress_range / failures.stress_range.max()))
    # The ridge keeps a level without failures at zero.
    ridge = np.column_stack([0.1 * np.eye(own.shape[1]), np.zeros((own.shape[1], lines.shape[1]))])
    matrix = np.vstack([np.column_stack([own, lines]), ridge])
    found = np.linalg.lstsq(matrix, np.append(logs, np.zeros(len(ridge))), rcond=None)[0]
    return rounded(own @ found[: own.shape[1]])


def require_separable(terms: Sequence[Term], tests: FatigueTests, group: np.ndarray) -> None:
    """Refuse a column that goes with the ratio, the stress or other columns in every test."""
    ratios = (group[:, None] == np.unique(group)).astype(float)
    stress = np.log(tests.stress_range / tests.stress_range.max())[:, None]

    def overlap(known: Floats, own: Floats) -> bool:
        ranks = [np.linalg.matrix_rank(m, tol=1e-6) for m in (known, np.hstack([known, own]))]
        return ranks[1] < ranks[0] + own.shape[1]

    earlier = np.empty((len(tests), 0))
    for term in terms:
        own = _strength_columns([term], tests, "factor", "covariate")
        for other, known in (
            ("the stress ratio", [ratios]),
            ("the stress level", [ratios, stress]),
            ("the other factors and covariates", [ratios, stress, earlier]),
        ):
            if overlap(np.hstack(known), own):
                raise InputError(
                    f"The column {term.column!r} coincides with {other}, so the tests cannot tell "
                    "their effects apart. Leave it out, or add tests that cross the two."
                )
        earlier = np.hstack([earlier, own])
        if isinstance(term, Batch) and len(term.levels) == len(tests):
            raise InputError(
                f"Every test has its own {term.column!r}, so scatter between batches cannot be "
                "told from that between specimens. Name the column of the batches."
            )


@dataclass(frozen=True, eq=False)
class Condition:
    """The value of each term that a query is for. That of a batch not yet tested is None."""

    values: Mapping[Term, Any]
    #: The standard deviation of ln load between parts.
    load_scatter: float = 0.0

    @classmethod
    def of(cls, terms: Sequence[Term], at: Mapping[str, Any] | None) -> Self:
        """The user's `at`, checked."""
        at, columns = {} if at is None else at, [term.column for term in terms]
        if not isinstance(at, Mapping):
            raise InputError('at maps columns to values, such as {"surface": "peened"}.')
        if at and not terms:
            raise InputError(
                "This fit has no factors, covariates, batch or size, so at can have no effect. "
                "Leave it out, or fit with those options."
            )
        given, at = at, {}
        for name, value in given.items():
            found = (
                [name] if name in columns else [t.column for t in terms if t.is_named_by(str(name))]
            )
            if len(found) != 1:
                raise unknown_name("column in at:", name, columns)
            if found[0] in at:
                raise InputError(f"at names the column {found[0]!r} twice. Give it once.")
            at[found[0]] = value
        if missing := [term for term in terms if term.needed and at.get(term.column) is None]:
            wanted = ", and ".join(f"{term.column!r} ({term.choices})" for term in missing)
            raise InputError(
                f"The answer depends on {wanted}. Say which with at={{{missing[0].column!r}: ...}} "
                f"(--at {missing[0].column}=...)."
            )
        return cls({term: term.checked(at.get(term.column)) for term in terms})

    @property
    def design(self) -> Design:
        return {
            k: v for term, value in self.values.items() for k, v in term.design([value]).items()
        }

    @property
    def is_new_batch(self) -> bool:
        return None in self.values.values()

    @property
    def beyond(self) -> tuple[str, ...]:
        """The words for each term whose value lies outside the tested ones."""
        return tuple(f"values of {t.column}" for t, value in self.values.items() if t.beyond(value))

    def holds(self, tests: FatigueTests) -> np.ndarray:
        """Whether each test was made under this condition, in any batch if none is named."""
        same = [t.read(tests) == value for t, value in self.values.items() if value is not None]
        return np.all([np.ones(len(tests), bool), *same], axis=0)

    def neighbours(self, tests: FatigueTests) -> list[np.ndarray]:
        """The sets of tests between which this condition lies, as a mask for each.

        All are of its own levels, and of its batch if it names one. A covariate or a size splits
        each set in two: the tests at or below its value, and those at or above it.
        """
        sets = [np.ones(len(tests), bool)]
        for term, value in self.values.items():
            if value is None:
                continue
            own = term.read(tests)
            sides = [own == value] if isinstance(term, Factor) else [own <= value, own >= value]
            sets = [rows & side for rows in sets for side in sides]
        return sets

    def __str__(self) -> str:
        loads = [f"load scatter {number(self.load_scatter)}"] if self.load_scatter else []
        terms = (
            f"any {term.column} not yet tested"
            if value is None
            else f"{term.column} = {value if isinstance(value, str) else number(value, 6)}"
            for term, value in self.values.items()
        )
        return ", ".join([*terms, *loads])
