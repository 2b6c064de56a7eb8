"""R-hat, the effective sample size and leave-one-out scores, for many columns at once.

They follow Vehtari et al. (2021) and (2024), and are tested against ArviZ. Importing that library
would take as long as a fit.
"""

import numpy as np
from scipy import special

from snfield.support.checks import Floats


def ranks(values: Floats) -> Floats:
    """The rank of each row in each column, from 1. Equal values share their mean rank."""
    columns = np.reshape(values, (len(values), -1)).T
    found = np.empty(columns.shape)
    for column, row in zip(columns, found, strict=True):
        _, place, counts = np.unique(column, return_inverse=True, return_counts=True)
        row[:] = (counts.cumsum() - (counts - 1) / 2)[place]
    return found.T.reshape(np.shape(values))


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    flat = draws.reshape(-1, draws.shape[-1])
    return special.ndtri((ranks(flat) - 3 / 8) / (len(flat) + 1 / 4)).reshape(draws.shape)


def _rhat(draws: Floats) -> Floats:
    length = draws.shape[1]
    between, within = draws.mean(axis=1).var(axis=0, ddof=1), draws.var(axis=1, ddof=1).mean(axis=0)
    return np.sqrt(between / within + (length - 1) / length)


def _effective_size(draws: Floats) -> Floats:
    """By Geyer's initial monotone sequence of the autocorrelations."""
    chains, length, _ = draws.shape
    spectrum = np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * length, axis=1)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :length].mean(axis=0) / length
    variance = covariance[0] + draws.mean(axis=1).var(axis=0, ddof=1)
    correlation = 1 - (covariance[0] * length / (length - 1) - covariance) / variance
    correlation[0] = 1.0
    count = (length - 1) // 2
    even, pairs = (
        correlation[: 2 * count : 2],
        correlation[: 2 * count].reshape(count, 2, -1).sum(1),
    )
    last = np.where((pairs > 0).all(axis=0), count - 1, (pairs <= 0).argmax(axis=0))
    kept = np.minimum.accumulate(pairs, axis=0) * (np.arange(count)[:, None] < last)
    time = 2 * kept.sum(axis=0) - 1 + np.maximum(np.take_along_axis(even, last[None], 0)[0], 0)
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def rhat_and_ess(draws: Floats) -> tuple[Floats, Floats]:
    """Of (chain, draw, column) draws: the rank-normalised split R-hat, and the bulk ESS."""
    split = _split(draws)
    scores, folded = map(_normal_scores, (split, np.abs(split - np.median(split, axis=(0, 1)))))
    return np.maximum(_rhat(scores), _rhat(folded)), _effective_size(scores)


def _pareto_fit(excess: Floats) -> tuple[float, float]:
    """The shape and the scale of sorted excesses, by Zhang and Stephens (2009)."""
    count = len(excess)
    points = 30 + int(np.sqrt(count))
    rates = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    rates = rates / (3 * excess[int(count / 4 + 0.5) - 1]) + 1 / excess[-1]
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = special.softmax(count * (np.log(-rates / shapes) - shapes - 1)) @ rates
    shape = np.log1p(-rate * excess).mean()
    return (count * shape + 5) / (count + 10), -shape / rate


def leave_one_out(log_likelihood: Floats, *, efficiency: float) -> tuple[Floats, Floats]:
    """Of (draw, test) values: PSIS-LOO's log predictive density, and Pareto k."""
    count, tests = log_likelihood.shape
    longest = int(np.ceil(min(count / 5, 3 * np.sqrt(count / efficiency))))
    ordered = -np.sort(-np.ascontiguousarray(log_likelihood.T))
    shapes = np.full(tests, np.inf)
    with np.errstate(all="ignore"):
        weights = ordered[:, -1:] - ordered
        for test, own in enumerate(weights):
            cutoff = max(own[-longest - 1], np.log(np.finfo(float).tiny))
            if (length := int(np.sum(own > cutoff))) <= 4:
                continue
            shapes[test], scale = _pareto_fit(np.exp(own[-length:]) - np.exp(cutoff))
            if np.isfinite(shapes[test]):
                shares = (np.arange(length) + 0.5) / length
                smoothed = scale * special.boxcox(1 / (1 - shares), shapes[test])
                own[-length:] = np.minimum(np.log(smoothed + np.exp(cutoff)), 0.0)
        scores = special.logsumexp(weights + ordered, axis=1) - special.logsumexp(weights, axis=1)
    return scores, shapes
