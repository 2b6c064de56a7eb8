"""Comparing fits by how well they predict a specimen that was left out."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from snfield.data import AnyTests
from snfield.data.table import describe_lines
from snfield.errors import ConvergenceWarning, InputError, MethodWarning
from snfield.posterior.posterior import Fitted, Posterior, posterior_of
from snfield.sampling import arviz_versions, statistics
from snfield.support.checks import Floats
from snfield.support.text import as_html, table_text

#: Above this Pareto k, leaving a specimen out changes the posterior too much for reweighting.
HIGH_K = 0.7
#: A test is not influential if this share of the draws stays effective without it.
_STEADY = 0.9
#: A difference counts if it exceeds both this many standard errors and this many log units.
_STANDARD_ERRORS, _LEAST_DIFFERENCE = 2.0, 4.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison:
    """Fits ranked by PSIS-LOO.

    Attributes
    ----------
    table
        Best first: the expected log predictive density `elpd` and its standard error `se`, the
        `difference` from the best and its `difference_se`, the effective number of parameters
        `p_loo`, the count of specimens with `high_k`, and whether sampling `converged`.
    verdict
        What follows, in words.
    influential
        The specimens with a Pareto k above 0.7, by model and line in the file.
    """

    table: pd.DataFrame
    verdict: str
    influential: pd.DataFrame

    def __repr__(self) -> str:
        return f"{table_text(self.table.reset_index())}\n\n{self.verdict}"

    def _repr_html_(self) -> str:
        return as_html("Leave-one-out comparison", self.table.reset_index(), self.verdict)


def leave_one_out(fit: Posterior) -> tuple[Floats, Floats, Floats]:
    """Per specimen: the log predictive density without it, that with it, and Pareto k."""
    values = fit.log_likelihood()
    efficiency = float(np.clip(fit.effective_draws / len(values), 0.01, 1))

    def of(part: Floats) -> Floats:
        loo, k = statistics.leave_one_out(arviz_versions.without_ties(part), efficiency=efficiency)
        # Where nearly all draws agree on a run-out, the few others only look like a heavy tail.
        steady = 1 / np.sum(special.softmax(-part, axis=0) ** 2, axis=0) > _STEADY * len(part)
        fitted = special.logsumexp(part, axis=0) - np.log(len(part))
        return np.array([loo, fitted, np.where(steady, 0.0, k)])

    # A hundred tests at a time bound the memory.
    loo, fitted, k = np.hstack([*map(of, np.array_split(values, -(-values.shape[1] // 100), 1))])
    return loo, fitted, k


def _standard_order(tests: AnyTests) -> tuple[np.ndarray, Floats]:
    """An order and a table of the tests that neither their rows nor their unit changes."""
    stresses = np.array([getattr(tests, name) for name in tests.load_columns])
    scaled = [name not in ("stress_ratio", "phase_deg") for name in tests.load_columns]
    stresses[scaled] /= np.abs(stresses[scaled]).max()
    table = np.vstack([stresses.round(9), tests.cycles, tests.runout])
    order = np.lexsort(table)
    return order, table[:, order]


def _named(fits: Sequence[Any]) -> dict[str, Posterior]:
    given = fits[0] if len(fits) == 1 and isinstance(fits[0], Mapping | Sequence) else fits
    members = list(given.values() if isinstance(given, Mapping) else given)
    if len(members) < 2 or not all(isinstance(fit, Fitted) for fit in members):
        raise InputError("compare takes two or more fits: as arguments, a list, or a dict by name.")
    names = list(map(str, given)) if isinstance(given, Mapping) else [f.describe() for f in members]
    if len(set(names)) < len(names):
        names = [f"{i}: {name}" for i, name in enumerate(names, start=1)]
    return dict(zip(names, map(posterior_of, members), strict=True))


def compare(*fits: Any) -> Comparison:
    """Compare fits of the same tests by leave-one-out cross-validation (PSIS-LOO).

    Give the fits as arguments, a list, or a dict by name. Failures count with the density of
    ln N and run-outs with their survival probability, so every model is on one scale. The
    ranking judges predictions among the tests, not beyond them.
    """
    named = _named(fits)
    _, reference = _standard_order(next(iter(named.values())).tests)
    pointwise, rows, influential = {}, {}, []
    for name, fit in named.items():
        order, tests = _standard_order(fit.tests)
        if tests.shape != reference.shape or not np.allclose(tests, reference, rtol=1e-7):
            raise InputError(
                f"{name!r} was fitted to other tests than {next(iter(named))!r}. Only fits of the "
                "same tests can be compared."
            )
        loo, within, k = leave_one_out(fit)
        pointwise[name], high = loo[order], ~(k <= HIGH_K)
        rows[name] = {
            "p_loo": (within - loo).sum(),
            "high_k": int(high.sum()),
            "converged": fit.converged,
        }
        influential += [(name, *pair) for pair in zip(fit.tests.line[high], k[high], strict=True)]

    scores = pd.DataFrame(pointwise)
    differences = scores.sub(scores[scores.sum().idxmax()], axis=0)
    root = np.sqrt(len(scores))
    totals = {
        "elpd": scores.sum(),
        "se": root * scores.std(),
        "difference": differences.sum(),
        "difference_se": root * differences.std(),
    }
    table = pd.DataFrame(totals).join(pd.DataFrame.from_dict(rows, orient="index"))
    table = table.sort_values("elpd", ascending=False, kind="stable").rename_axis("model")
    specimens = pd.DataFrame(influential, columns=["model", "line", "pareto_k"])
    verdict = " ".join([_verdict(table), *_reservations(table, specimens)])
    return Comparison(table=table, verdict=verdict, influential=specimens)


def is_clear(difference: Any, standard_error: Any) -> Any:
    """Whether a difference in the leave-one-out score is more than chance."""
    return difference > np.maximum(_STANDARD_ERRORS * standard_error, _LEAST_DIFFERENCE)


def _verdict(table: pd.DataFrame) -> str:
    worse = is_clear(-table["difference"], table["difference_se"])
    tied, beaten = (" and ".join(map(repr, table.index[mask])) for mask in (~worse, worse))
    if (~worse).sum() == 1:
        return f"{tied} predicts these tests clearly best."
    return (
        f"The data cannot tell these apart: {tied}. "
        + (f"Clearly worse: {beaten}. " if beaten else "")
        + "Choose on physical grounds, and check that your design value holds under each."
    )


def _reservations(table: pd.DataFrame, specimens: pd.DataFrame) -> list[str]:
    found: list[tuple[str, type[Warning]]] = [
        (f"{name!r} did not converge, so its score is unreliable.", ConvergenceWarning)
        for name in table.index[~table["converged"]]
    ]
    found += [
        (
            f"Under {name!r}, Pareto k is above {HIGH_K} for the specimens at "
            f"{describe_lines(group['line'])}: they are influential, and its score is too high.",
            MethodWarning,
        )
        for name, group in specimens.groupby("model")
    ]
    for text, category in found:
        warnings.warn(text, category, stacklevel=3)
    return [text for text, _ in found]
