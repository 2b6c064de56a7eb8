"""Why a service life is zero, endless or wide: which cycles, and which missing tests."""

from typing import Any

import numpy as np

from snfield.core import cycle
from snfield.posterior.posterior import Posterior
from snfield.support.checks import Floats
from snfield.support.text import grouped, number, percent

#: A life of zero, or an endless one, is explained if it occurs in this share of the draws.
_NOTICEABLE = 0.02
#: A life is wide if its 90 % interval spans this factor, before any doubt about the Miner sum.
_WIDE = 10.0
#: A ratio counts as tested if a test lies within this Haigh angle of it.
_NEAR = 0.05


def _span(values: Floats, weights: Floats) -> str:
    """The range of values that holds the middle 80 % of the weights."""
    order = np.argsort(values)
    ends = values[order][np.searchsorted(weights[order].cumsum() / weights.sum(), [0.1, 0.9])]
    return " to ".join(dict.fromkeys(number(end, 2) for end in ends))


def _missing_tests(posterior: Posterior, blocks: Any, parts: Floats) -> str:
    """Which cycles have these shares of the damage, and which tests would tell most about them."""
    beyond = posterior.region.beyond(blocks.rays, size=blocks.size)
    untested = beyond.points
    if posterior.model.kind != "uniaxial":
        untested = untested if parts @ untested > 0.5 else ~untested
        where = "outside" if parts @ beyond.points > 0.5 else "among"
        return (
            f"{percent(round(parts @ untested, 2))} of the damage comes from blocks {where} the "
            "tested loads. Tests under those blocks, or under the whole spectrum, would narrow it."
        )
    tested = cycle.haigh_angle(posterior.region.tests.stress_ratio)
    gaps = np.abs(cycle.haigh_angle(blocks.rays)[:, None] - np.unique(tested)).min(axis=1)
    kinds = {
        "at stress ratios that were not tested": gaps > _NEAR,
        "beyond the tested stresses": (gaps <= _NEAR) & untested,
        "within the tested stresses, where the tests are few": (gaps <= _NEAR) & ~untested,
    }
    kind = max(kinds, key=lambda name: parts @ kinds[name])
    own, measure = parts * kinds[kind], cycle.usable_measure(posterior.measure, blocks.rays)
    stress = cycle.from_range(blocks.size, stress_ratio=blocks.rays, measure=measure)
    unit, first = f" {posterior.unit}" if posterior.unit else "", own.argmax()
    return (
        f"{percent(round(own.sum(), 2))} of the damage comes from cycles {kind}: R = "
        f"{_span(blocks.rays, own)}, with a stress {measure} of {_span(stress, own)}{unit}. Tests "
        f"at R = {number(blocks.rays[first], 2)} near {number(stress[first], 2)}{unit} would "
        "narrow it, and so would tests under the spectrum itself."
    )


def explain_width(posterior: Posterior, blocks: Any, used: Floats, critical: Floats) -> str:
    """The explanation, given (draw, block) damage and each draw's sum at failure; or no text."""
    sums, found = used.sum(axis=1), []
    if (broken := np.mean(np.isinf(sums))) >= _NOTICEABLE:
        remedy = "Check the loads and their unit against the static strength."
        if posterior.model.kind == "uniaxial" and posterior.model.specification.guesses_strength:
            remedy = "No ultimate strength was given, so it is uncertain. Give it to settle this."
        found.append(
            f"With a probability of {percent(round(broken, 2))}, the largest cycle breaks the part "
            f"at once, which makes the life zero. {remedy}"
        )
    if (spared := np.mean(sums == 0)) >= _NOTICEABLE:
        found.append(
            f"With a probability of {percent(round(spared, 2))}, every cycle lies below the "
            "fatigue limit or the cut-off. The damage is then zero, and the life endless. The "
            "rules 'haibach' and 'elementary' count cycles below the limit."
        )
    finite = np.isfinite(sums) & (sums > 0)
    if finite.mean() > 0.5:
        # Spectrum tests tie the sum to the curves, and then only the two together count.
        sums = (sums / critical[:, 0] if posterior.evidence else sums)[finite]
        least, often, most = np.quantile(sums, [0.05, 0.9, 0.95])
        if most > _WIDE * least:
            factor = grouped(float(number(most / least, 2)))
            worst = used[finite][sums >= often]
            parts = (worst / worst.sum(axis=1, keepdims=True)).mean(axis=0)
            found.append(
                f"The tests leave this life open by a factor of {factor}. "
                f"Where it is shortest, {_missing_tests(posterior, blocks, parts)}"
            )
    return " ".join(found)
