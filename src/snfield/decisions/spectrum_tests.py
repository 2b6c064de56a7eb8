"""Learning from tests under spectra, as a second stage on the draws of a constant-amplitude fit.

Under scatter in strength, such a test has no likelihood in closed form. But each draw gives its
quantiles of life by Miner's rule, and so its distribution. The draws are resampled with that
likelihood, together with the Miner sum at failure and the scatter under spectra.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from snfield.core.distributions import Standard
from snfield.data.spectrum_tests import read_spectra, read_spectrum_tests
from snfield.data.table import SpectrumTests
from snfield.decisions.damage import Miner, scatter_family
from snfield.decisions.damage_rules import Rule, material_of, rule_for
from snfield.decisions.spectrum import blocks_for, blocks_from, place_of, require_condition
from snfield.errors import InputError, MethodWarning
from snfield.model import density
from snfield.model.parameters import Spread
from snfield.model.priors import Prior, from_table
from snfield.posterior.damage_sum import DAMAGE_SUMS, SpectrumEvidence, modes
from snfield.posterior.posterior import At, Posterior
from snfield.support.checks import Floats
from snfield.support.text import number

#: The failure probabilities at which each draw's life is worked out.
_SHARES = np.array([1e-5, 1e-3, 0.02, 0.1, 0.3, 0.5, 0.75, 0.95, 0.9995])
#: The prior of ln(scatter under spectra / under constant amplitude) has a median of 0, and these
#: standard deviations below and above it. Lives often scatter less under spectra, and seldom more.
_SCATTER_RATIO_SDS = 0.6, 0.25
#: ln of a life of zero, and of an endless one.
_NEVER = 1e4
#: Tests contradict the prior of the Miner sum if they put it this many deviations off.
_SURPRISING = 3.0


def _matched(tests: SpectrumTests, spectra: Mapping[str, Any]) -> SpectrumTests:
    """The tests under the names of their spectra, with their lives in repetitions."""
    if len(spectra) == 1 and not any(tests.spectrum):
        tests = replace(tests, spectrum=np.full(len(tests), next(iter(spectra)), object))
    for name in dict.fromkeys(tests.spectrum):
        tests.refuse(
            (tests.spectrum == name) & (name not in spectra),
            f"no spectrum is called {name!r}. Name one of {list(spectra)} in the column spectrum, "
            "or add it to spectra (--spectrum NAME=FILE).",
        )
    if tests.in_repetitions:
        return tests
    lengths = np.array([spectra[name].cycles.sum() for name in tests.spectrum])
    return replace(tests, cycles=tests.cycles / lengths, in_repetitions=True)


def _pooled(
    earlier: SpectrumEvidence, tests: SpectrumTests, spectra: dict[str, Any]
) -> tuple[SpectrumTests, dict[str, Any]]:
    """The tests and spectra that a fit holds already, with the new ones."""
    for name in set(spectra) & set(earlier.spectra):
        if not all(
            map(np.array_equal, _columns(spectra[name]).values(), earlier.spectra[name].values())
        ):
            raise InputError(f"The fit holds another spectrum called {name!r}. Rename the new one.")
    old = set(
        zip(earlier.tests.spectrum, earlier.tests.load_factor, earlier.tests.cycles, strict=True)
    )
    new = zip(tests.spectrum, tests.load_factor, tests.cycles, strict=True)
    if all(test in old for test in new):
        raise InputError("The fit holds these spectrum tests already, and they would count twice.")
    names = ("spectrum", "load_factor", "cycles", "runout", "line")
    both: dict[str, Any] = {
        name: np.concatenate([getattr(t, name) for t in (earlier.tests, tests)]) for name in names
    }
    known = {name: blocks_from(columns) for name, columns in earlier.spectra.items()}
    source = " and ".join(dict.fromkeys([earlier.tests.source, tests.source]))
    return SpectrumTests(
        **both, source=source, notes=earlier.tests.notes + tests.notes
    ), known | spectra


def _columns(blocks: Any) -> dict[str, Floats]:
    return dict(sorted((blocks.columns | {"cycles": blocks.cycles}).items()))


def _log_lives(miner: Miner, tests: SpectrumTests, spectra: Mapping[str, Any]) -> Floats:
    """(draw, test, share) ln repetitions at a Miner sum of 1. They rise with the share."""
    field = miner.posterior.field
    found = np.empty((len(field), len(tests), len(_SHARES)))
    for name in set(tests.spectrum):
        factors, place = np.unique(tests.load_factor[tests.spectrum == name], return_inverse=True)
        own = replace(miner, blocks=spectra[name].scaled(factors[0]))
        shares, scales = (
            np.tile(_SHARES, len(factors)),
            np.repeat(factors / factors[0], len(_SHARES)),
        )
        sums = own.sums(field, own.merged(2), shares[None], scales[None])
        with np.errstate(divide="ignore"):
            logs = -np.log(sums).reshape(len(field), len(factors), -1)
        found[:, tests.spectrum == name] = logs[:, place]
    return np.maximum.accumulate(found.clip(-_NEVER, _NEVER), axis=-1) + 1e-9 * np.arange(
        len(_SHARES)
    )


def _log_likelihood(
    quantile_lives: Floats, log_lives: Floats, ratio: Floats, runout: np.ndarray, standard: Standard
) -> Floats:
    """Of (draw, test) lives. Between the quantiles, ln life is linear in the standard variable."""
    nodes = standard.quantile(_SHARES) - standard.median
    step = (np.sum(quantile_lives < log_lives[..., None], axis=-1) - 1).clip(0, len(nodes) - 2)
    low, high = (
        np.take_along_axis(quantile_lives, step[..., None] + i, -1)[..., 0] for i in (0, 1)
    )
    rate = np.diff(nodes)[step] / (high - low)
    score = standard.median + (nodes[step] + (log_lives - low) * rate) / ratio
    with np.errstate(over="ignore", invalid="ignore"):
        failed = standard.log_density(score) + np.log(rate / ratio)
        return np.nan_to_num(np.where(runout, standard.log_survival(score), failed), nan=-np.inf)


def with_spectrum_tests(
    posterior: Posterior,
    table: Any,
    spectra: Any,
    *,
    at: At = None,
    critical_damage: Any = None,
    material: str | None = None,
    **options: Any,
) -> Posterior:
    """The posterior given these tests too. `options` are those of the rule and of the reader."""
    earlier, whole = posterior.evidence, replace(posterior, condition=None).with_evidence(None)
    rule = {name: options.pop(name, None) for name in Rule._fields[:4]}
    base, prior = whole.at(at), _prior(posterior, critical_damage, material)
    blocks = {name: blocks_for(base, own) for name, own in read_spectra(spectra).items()}
    tests = _matched(read_spectrum_tests(table, **options), blocks)
    require_condition(base, tests.source, tests.labels)
    values = (
        {term.column: v for term, v in base.condition.values.items()} if base.condition else None
    )
    miner = Miner(
        posterior=base,
        blocks=None,
        rule=rule_for(posterior, material_of(posterior, material), design=True, **rule),
        critical_damage=1.0,
    )
    if earlier is not None:
        if values != earlier.at:
            raise InputError(
                f"The fit's spectrum tests are for {earlier.at}, so these must be too."
            )
        tests, blocks = _pooled(earlier, tests, blocks)
    blocks = {name: blocks[name] for name in dict.fromkeys(tests.spectrum)}
    pairs = zip(tests.spectrum, tests.load_factor, strict=True)
    places = np.array([place_of(blocks[name].scaled(factor)) for name, factor in pairs])
    lives = _log_lives(miner, tests, blocks)
    tests.refuse(
        np.mean(lives[..., -1] < -_NEVER / 2, axis=0) > 0.99,
        "by the fit, the largest cycle would break the specimen at once. Check the load factor, "
        "the unit of the spectrum and the static strength.",
    )
    tests.refuse(
        ~tests.runout & (np.mean(lives[..., 1] > _NEVER / 2, axis=0) > 0.99),
        "the specimen broke, but the rule lets no cycle do damage. Check the load factor, or "
        "choose below_limit 'haibach' without a cut-off.",
    )
    rows, log_sums, ratio = _sampled(base, lives, tests, prior.sd * modes(places), prior.centre)
    if abs(np.median(log_sums.mean(axis=1)) - prior.centre) > _SURPRISING * prior.sd:
        warnings.warn(
            f"These tests failed at a Miner sum near {number(np.exp(np.median(log_sums)), 2)}, far "
            "from the usual ones. Check the load factors, the unit of the spectrum, and whether "
            "the lives are repetitions or cycles.",
            MethodWarning,
            stacklevel=3,
        )
    evidence = SpectrumEvidence(
        tests=tests,
        spectra={name: _columns(own) for name, own in blocks.items()},
        rule=miner.rule._asdict(),
        at=values,
        prior=prior,
        places=places,
        rows=rows,
        log_sums=log_sums,
        scatter_ratio=ratio,
    )
    return whole.with_evidence(evidence)


def _prior(posterior: Posterior, given: Any, material: str | None) -> Spread:
    """The prior of ln Miner sum: the user's, that of the earlier tests, or the material's."""
    if given is None and material is None and posterior.evidence is not None:
        return posterior.evidence.prior
    prior = DAMAGE_SUMS[material_of(posterior, material)] if given is None else given
    prior = from_table("critical_damage", prior) if isinstance(prior, Mapping) else prior
    if not (isinstance(prior, Prior) and prior.bell.logarithmic):
        raise InputError(
            "Here critical_damage is the prior of the sum that the tests teach. Give a LogNormal, "
            "or a Between of two positive numbers."
        )
    return Spread(prior.bell.centre, prior.bell.sd)


def _scatter_ratio(scores: Floats) -> Floats:
    return np.exp(scores * np.where(scores < 0, *_SCATTER_RATIO_SDS))


def _sampled(
    posterior: Posterior, lives: Floats, tests: SpectrumTests, modes: Floats, centre: float
) -> tuple[np.ndarray, Floats, Floats]:
    """Joint draws of a row of `lives`, of ln sum at each test, and of the scatter's ratio.

    A position holds the row as a point on a circle, the score of the ratio, and those of the modes.
    The last are shifted by what the row predicts. A move to another row then keeps the predicted
    lives where the tests want them, and is mostly accepted.
    """
    count, standard = len(lives), scatter_family(posterior)
    medians = lives[..., _SHARES == 0.5][..., 0]
    apart = (medians - np.median(medians, axis=0)).clip(-10, 10)
    # Tests fix only the modes that are large against their scatter.
    noise = np.median(np.ptp(lives[..., 4:7], axis=-1).clip(max=3)) ** 2 + 1e-6
    shifts = np.linalg.solve(modes.T @ modes + noise * np.eye(modes.shape[1]), modes.T @ apart.T).T

    def parts(positions: Floats) -> tuple[np.ndarray, Floats, Floats]:
        rows = (positions[:, 0] % 1 * count).astype(int) % count
        return rows, positions[:, 1:2], positions[:, 2:] - shifts[rows]

    def log_terms(positions: Floats) -> tuple[Floats, Floats]:
        rows, spread, scores = parts(positions)
        at_sum_of_one = np.log(tests.cycles) - centre - scores @ modes.T
        ratio = _scatter_ratio(spread)
        each = _log_likelihood(lives[rows], at_sum_of_one, ratio, tests.runout, standard)
        return -(spread[:, 0] ** 2 + np.sum(scores**2, axis=1)) / 2, each.clip(-1e30).sum(axis=1)

    random = np.random.default_rng([posterior.seed, 2])
    start = random.normal(size=(count, 1 + modes.shape[1])) + np.pad(shifts, ((0, 0), (1, 0)))
    start = np.column_stack([(np.arange(count) + 0.5) / count, start])
    rows, spread, scores = parts(density.tempered(start, log_terms, random))
    return rows, centre + scores @ modes.T, _scatter_ratio(spread[:, 0])
