"""Design lives and failure probabilities of very many loads, from grids over ratio and life.

A ratio is placed by u = asinh(mean / amplitude), along which ln strength is nearly straight.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from snfield.core import cycle
from snfield.decisions.design import Basis
from snfield.model.quantities import shown_ratios
from snfield.posterior.bands import quantiles
from snfield.posterior.field import Field
from snfield.posterior.lives import Lives
from snfield.posterior.uniaxial import Posterior
from snfield.support.checks import Floats

_RAYS = np.concatenate([np.arange(0, 2, 0.0125), np.arange(2, 4, 0.04), np.arange(4, 41, 1.0)])
_LOG_LIVES = np.concatenate(
    [np.arange(0, 8, 1.0), np.arange(8, 18, 0.5), 18 * 1.21 ** np.arange(10)]
)
_FINE = np.interp(np.arange(8 * len(_LOG_LIVES) - 7) / 8, np.arange(len(_LOG_LIVES)), _LOG_LIVES)
#: The spacing of a grid of probabilities, in ln stress, and how far below the strength it reaches.
_SPACING, _DEPTH = 0.005, 2.0
_TINY = 1e-300
#: The lives from a grid and from half of it must agree this well, or both be as good as endless.
_AGREEMENT, _ENDLESS = 0.05, 1e12


def _rays(posterior: Posterior, ratios: Floats) -> tuple[Floats, np.ndarray, Floats]:
    """Ratios that span these; and for each of these, the one before it and its way to the next."""
    places = np.arcsinh(cycle.mean_ratio(ratios))
    distinct = np.unique(places)
    tested = np.arcsinh(cycle.mean_ratio(shown_ratios(posterior.tests)))
    rays = np.concatenate([-_RAYS, _RAYS, tested, distinct[[0, -1]]])
    rays = np.unique(rays[(rays >= distinct[0]) & (rays <= distinct[-1])])
    rays = distinct if len(distinct) <= len(rays) else rays
    position = np.asarray(np.interp(places, rays, np.arange(len(rays))))
    found = cycle.ratio_from_mean(stress_amplitude=1.0, stress_mean=np.sinh(rays))
    # The last is repeated, so that every node has a next one.
    return np.append(found, found[-1]), position.astype(int), position % 1


def design_lives(posterior: Posterior, basis: Basis, ranges: Floats, ratios: Floats) -> Floats:
    """The life at which the design strength is each range; NaN where a grid cannot tell it."""
    rays, before, way = _rays(posterior, ratios)
    strengths = posterior.field.evaluate(
        Lives.safe_strength,
        np.repeat(rays, len(_LOG_LIVES)),
        np.tile(np.exp(_LOG_LIVES), len(rays)),
        basis.failure_probability,
        reduce=lambda draws: quantiles(draws, [1 - basis.credibility]),
    )
    logs = np.log(strengths.clip(_TINY, 1 / _TINY)).reshape(len(rays), -1)
    lives = _inverted(PchipInterpolator(_LOG_LIVES, logs, axis=1)(_FINE), before, way, ranges)
    # A limit or a jump shows as a different answer from half of the grid.
    rough = PchipInterpolator(_LOG_LIVES[::2], logs[:, ::2], axis=1)(_FINE)
    if way.any():
        places = np.arcsinh(cycle.mean_ratio(rays))
        kept = np.union1d(np.arange(0, len(rays) - 1, 2), len(rays) - 2)
        rough = np.column_stack([np.interp(places, places[kept], row[kept]) for row in rough.T])
    both = np.minimum([lives, _inverted(rough, before, way, ranges)], _ENDLESS)
    return np.where(np.abs(np.log(both[0] / both[1])) < _AGREEMENT, lives, np.nan)


def _inverted(table: Floats, before: np.ndarray, way: Floats, ranges: Floats) -> Floats:
    """The lives of these ranges in a (ray, life) table of ln strength; NaN above its first."""

    def above(column: np.ndarray) -> Floats:
        return (1 - way) * table[before, column] + way * table[before + 1, column] - np.log(ranges)

    low, high = np.zeros(len(ranges), int), np.full(len(ranges), len(_FINE) - 1)
    broken, endless = above(low) <= 0, above(high) >= 0
    while (high - low > 1).any():
        middle = (low + high) // 2
        lasts = above(middle) > 0
        low, high = np.where(lasts, middle, low), np.where(lasts, high, middle)
    with np.errstate(all="ignore"):
        share = above(low) / (above(low) - above(high))
        lives = np.exp(_FINE[low] + share * (_FINE[high] - _FINE[low]))
    return np.where(broken, np.nan, np.where(endless, np.inf, lives))


def hazards(
    field: Field, ranges: Floats, ratios: Floats, cycles: float, weights: Floats
) -> tuple[Floats, Floats]:
    """Each load's mean failure probability, and each draw's weighted sum of −ln survival."""
    mean, total = np.empty(len(ranges)), np.zeros(len(field))
    for rows in np.array_split(np.arange(len(ranges)), -(-len(ranges) // 2000)):
        failed = field.evaluate(Lives.failure_probability, ratios[rows], ranges[rows], cycles)
        mean[rows] = failed.mean(axis=0)
        total -= np.log1p(-np.minimum(failed, 1 - 1e-16)) @ weights[rows]
    return mean, total


def gridded_hazards(
    posterior: Posterior,
    field: Field,
    ranges: Floats,
    ratios: Floats,
    cycles: float,
    weights: Floats,
) -> tuple[Floats, Floats]:
    """`hazards`, with each load shared out among the four corners of its cell."""
    rays, before, way = _rays(posterior, ratios)
    typical = field.evaluate(Lives.safe_strength, rays, cycles, 0.5)
    centre = np.log(np.median(typical, axis=0))
    height = np.log(ranges) - (1 - way) * centre[before] - way * centre[before + 1]
    # A load below the grid counts as at its lower edge, which is on the safe side.
    level = (height.clip(-_DEPTH, _DEPTH) + _DEPTH) / _SPACING
    count = round(2 * _DEPTH / _SPACING) + 2
    corners = [
        (
            (before + i) * count + level.astype(int) + j,
            np.abs(1 - i - way) * np.abs(1 - j - level % 1),
        )
        for i in (0, 1)
        for j in (0, 1)
    ]
    size = len(rays) * count
    used = np.flatnonzero(sum(np.bincount(cell, share, size) for cell, share in corners))
    held = np.sum([np.bincount(cell, share * weights, size) for cell, share in corners], axis=0)
    stress = np.exp(centre[used // count] + used % count * _SPACING - _DEPTH)
    mean, total = hazards(field, stress, rays[used // count], cycles, held[used])
    logs = np.zeros(size)
    logs[used] = np.log(np.maximum(mean, _TINY))
    found = np.exp(np.sum([share * logs[cell] for cell, share in corners], axis=0))
    return np.where(found < 10 * _TINY, 0.0, found), total
