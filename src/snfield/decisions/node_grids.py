"""Design lives and failure probabilities of very many loads, from grids over ratio and life.

A ratio is placed by u = asinh(mean / amplitude), along which ln strength is nearly straight.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
import xarray as xr

from snfield.core import cycle
from snfield.decisions.design import Basis, labelled_bound, safe_bound
from snfield.model.angles import LineProcess
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import quantiles
from snfield.posterior.field import Field
from snfield.posterior.lives import Lives
from snfield.posterior.loads import LoadCases, UniaxialLoad
from snfield.posterior.posterior import Posterior
from snfield.sampling.draws import spread_out
from snfield.support.checks import Floats

#: Up to so many loads are worked out one by one. Of more, the most critical are, and a sample.
DIRECT, CRITICAL, SAMPLE = 2000, 500, 300
#: The share by which the sample's interpolated lives may be off, and the longest life that counts.
LIFE_TOLERANCE, _LONGEST_CHECKED = 0.03, 1e9
#: `design_life` is exact for up to so many loads, where a grid would save little.
_WORTH_A_GRID = 5000
_RAYS = np.concatenate([np.arange(0, 2, 0.0125), np.arange(2, 4, 0.04), np.arange(4, 10, 0.08)])
_LOG_LIVES = np.concatenate(
    [np.arange(0, 8, 1.0), np.arange(8, 18, 0.5), 18 * 1.21 ** np.arange(10)]
)
_FINE = np.interp(np.arange(8 * len(_LOG_LIVES) - 7) / 8, np.arange(len(_LOG_LIVES)), _LOG_LIVES)
#: The spacing of a grid of probabilities in ln stress, and how far from the strength it holds.
_SPACING, _EVEN_WITHIN = 0.005, 0.5
#: So many loads are evaluated at a time, which bounds the memory.
_STEP = 500
_TINY = 1e-300
#: The lives from a grid and from half of it must agree this well, or both be as good as endless.
_AGREEMENT, _ENDLESS = 0.05, 1e12
#: A grid tells nothing where its ln strength lies further than this off a straight line.
_ROUGHEST = 0.02


def _rays(
    posterior: Posterior, ratios: Floats, every: int = 1
) -> tuple[Floats, np.ndarray, Floats]:
    """A grid of ratios that spans these, and where each of these lies in it.

    The place is the index of the grid's ratio before it, and the share of the way to the next.
    """
    places = np.arcsinh(cycle.mean_ratio(ratios))
    distinct = np.unique(places)
    tested = np.arcsinh(cycle.mean_ratio(shown_ratios(posterior.tests)))
    rays = np.concatenate([-_RAYS[::every], _RAYS[::every], tested, distinct[[0, -1]]])
    rays = np.unique(rays[(rays >= distinct[0]) & (rays <= distinct[-1])])
    rays = distinct if len(distinct) <= len(rays) else rays
    position = np.asarray(np.interp(places, rays, np.arange(len(rays))))
    found = cycle.ratio_from_mean(stress_amplitude=1.0, stress_mean=np.sinh(rays))
    # The last is repeated, so that every node has a next one.
    return np.append(found, found[-1]), position.astype(int), position % 1


def design_life(posterior: Posterior, load: UniaxialLoad, basis: Basis) -> xr.DataArray:
    """The `safe_bound` on the life. Very many loads are interpolated, if a sample allows it."""
    query = posterior.queries.life(load, basis.failure_probability, safe=True)
    is_single = not (np.ndim(basis.failure_probability) or np.ndim(basis.credibility))
    if len(query.grid) > _WORTH_A_GRID and is_single:
        loads = load.placed(posterior.queries.tests).on(query.grid)
        # Loads that differ from draw to draw have no place on a grid.
        if len(loads.size) == 1:
            lives, error = design_lives(posterior, loads, basis)
            if error <= LIFE_TOLERANCE:
                bound = labelled_bound(posterior, query, basis, lives[None])
                return bound.assign_attrs(interpolation_error=error)
    return safe_bound(posterior, query, basis)


def design_lives(posterior: Posterior, loads: LoadCases, basis: Basis) -> tuple[Floats, float]:
    """The lives, and the largest relative error of interpolation in a sample of the loads."""

    def direct(rows: np.ndarray) -> Floats:
        shares = np.full((1, len(rows)), basis.failure_probability)
        run = posterior.queries.life_runner(loads.select(rows), shares, safe=True)
        return run(lambda draws: quantiles(draws, [1 - basis.credibility]))[0]

    count, active = len(loads.idle), np.flatnonzero(~loads.idle)
    if count <= DIRECT:
        return direct(np.arange(count)), 0.0
    # Only a static strength can end the life of a load without amplitude, so the extremes tell.
    lives, idle = np.full(count, np.inf), np.flatnonzero(loads.idle)
    if len(idle) and not np.isinf(direct(idle[np.argsort(loads.steady[idle])[[0, -1]]])).all():
        lives[idle] = np.nan
    if len(active):
        at = loads.size[0, active], loads.rays[active]
        posterior.field.warn_of_spared(at[1][[cycle.mean_ratio(at[1]).argmin()]])
        lives[active] = _grid_lives(posterior, basis, *at)
    order = np.argsort(lives)
    checked = order[CRITICAL : np.sum(lives < _LONGEST_CHECKED)]
    sample = checked[spread_out(len(checked), SAMPLE)]
    rows = np.unique([*sample, *order[:CRITICAL], *np.flatnonzero(np.isnan(lives))]).astype(int)
    interpolated = lives[sample]
    for part in np.array_split(rows, -(-len(rows) // DIRECT)):
        lives[part] = direct(part)
    with np.errstate(divide="ignore"):
        return lives, float(np.abs(interpolated / lives[sample] - 1).max(initial=0.0))


def _grid_lives(posterior: Posterior, basis: Basis, ranges: Floats, ratios: Floats) -> Floats:
    """The life at which the design strength is each range; NaN where a grid cannot tell it."""
    # Departures from a Haigh line are smoother than those of other laws.
    is_smooth = isinstance(posterior.field.leading.model.process, LineProcess)
    rays, before, way = _rays(posterior, ratios, 2 if is_smooth else 1)
    strengths = posterior.field.evaluate(
        Lives.safe_strength,
        np.repeat(rays, len(_LOG_LIVES)),
        np.tile(np.exp(_LOG_LIVES), len(rays)),
        basis.failure_probability,
        reduce=lambda draws: quantiles(draws, [1 - basis.credibility]),
    )
    logs = np.log(strengths.clip(_TINY, 1 / _TINY)).reshape(len(rays), -1)
    table = scipy.interpolate.PchipInterpolator(_LOG_LIVES, logs, axis=1)(_FINE)
    places = np.arcsinh(cycle.mean_ratio(rays))
    margins = _roughness(table, places) if way.any() else np.zeros_like(table)
    lives = _inverted(table, margins, before, way, ranges)
    # A limit or a jump shows as a different answer from half of the grid.
    rough = scipy.interpolate.PchipInterpolator(_LOG_LIVES[::2], logs[:, ::2], axis=1)(_FINE)
    if way.any():
        kept = np.union1d(np.arange(0, len(rays) - 1, 2), len(rays) - 2)
        rough = np.column_stack([np.interp(places, places[kept], row[kept]) for row in rough.T])
    both = np.minimum([lives, _inverted(rough, margins, before, way, ranges)], _ENDLESS)
    return np.where(np.abs(np.log(both[0] / both[1])) < _AGREEMENT, lives, np.nan)


def _roughness(table: Floats, places: Floats) -> Floats:
    """For each ray: the most that the rays near it lie off the line between their neighbours."""
    steps = np.diff(places[:-1])[:, None]
    between = (table[:-3] * steps[1:] + table[2:-1] * steps[:-1]) / (steps[1:] + steps[:-1])
    off = np.pad(np.abs(table[1:-2] - between), ((1, 2), (0, 0)))
    return scipy.ndimage.maximum_filter1d(off, 4, axis=0, origin=-1)


def _inverted(
    table: Floats, margins: Floats, before: np.ndarray, way: Floats, ranges: Floats
) -> Floats:
    """The lives of these ranges in a (ray, life) table of ln strength; NaN above its first.

    Midway between two rays, the strength is lowered by its margin, to stay on the safe side.
    Where that margin is large, the life is NaN too.
    """

    def above(column: np.ndarray) -> Floats:
        line = (1 - way) * table[before, column] + way * table[before + 1, column]
        return line - 2 * np.sqrt(way * (1 - way)) * margins[before, column] - np.log(ranges)

    low, high = np.zeros(len(ranges), int), np.full(len(ranges), len(_FINE) - 1)
    broken, endless = above(low) <= 0, above(high) >= 0
    while (high - low > 1).any():
        middle = (low + high) // 2
        lasts = above(middle) > 0
        low, high = np.where(lasts, middle, low), np.where(lasts, high, middle)
    with np.errstate(all="ignore"):
        share = above(low) / (above(low) - above(high))
        lives = np.exp(_FINE[low] + share * (_FINE[high] - _FINE[low]))
    unsure = broken | ((margins[before, low] > _ROUGHEST) & (way > 0) & ~endless)
    return np.where(unsure, np.nan, np.where(endless, np.inf, lives))


def hazards(
    field: Field, ranges: Floats, ratios: Floats, cycles: float, volumes: Floats
) -> tuple[Floats, Floats]:
    """Each load's mean failure probability, and each draw's sum of −ln survival times volume.

    Volumes are in units of the specimen's. A load that no specimen survives breaks the part,
    however small its volume is.
    """
    mean, total = np.empty(len(ranges)), np.zeros(len(field))
    for start in range(0, len(ranges), _STEP):
        rows = slice(start, start + _STEP)
        hazard = field.evaluate(Lives.hazard, ratios[rows], ranges[rows], cycles)
        mean[rows] = -np.expm1(-hazard).mean(axis=0)
        with np.errstate(invalid="ignore", over="ignore"):
            total += np.nan_to_num(hazard @ volumes[rows], nan=np.inf, posinf=np.inf)
    return mean, total


@dataclass(frozen=True, eq=False)
class HazardGrid:
    """Loads, each placed in a cell of a grid over ratio and stress.

    The grid's levels are closest at the median strength, and spread out above and below it
    without end. So no load lies outside the grid.
    """

    field: Field
    cycles: float
    rays: Floats
    #: ln of the median strength on each ray.
    centre: Floats
    #: For each load: the ray before it, its way to the next, and ln of its range over the strength.
    before: np.ndarray
    way: Floats
    height: Floats

    @classmethod
    def of(cls, posterior: Posterior, ranges: Floats, ratios: Floats, cycles: float) -> Self:
        field = posterior.field
        rays, before, way = _rays(posterior, ratios)
        typical = field.evaluate(Lives.safe_strength, rays, cycles, 0.5)
        centre = np.log(np.median(typical, axis=0))
        height = np.log(ranges) - (1 - way) * centre[before] - way * centre[before + 1]
        return cls(field, cycles, rays, centre, before, way, height)

    def hazards(self, rows: np.ndarray, volumes: Floats) -> tuple[Floats, Floats]:
        """`hazards` of some of the loads, each shared out among the four corners of its cell."""
        before, way = self.before[rows], self.way[rows]
        level = np.arcsinh(self.height[rows] / _EVEN_WITHIN) * _EVEN_WITHIN / _SPACING
        lowest = int(np.floor(level.min()))
        below, rise = (level - lowest).astype(int), (level - lowest) % 1
        count = below.max() + 2
        corners = [
            ((before + i) * count + below + j, np.abs(1 - i - way) * np.abs(1 - j - rise))
            for i in (0, 1)
            for j in (0, 1)
        ]
        size = len(self.rays) * count
        used = np.flatnonzero(sum(np.bincount(cell, share, size) for cell, share in corners))
        held = np.sum([np.bincount(cell, share * volumes, size) for cell, share in corners], axis=0)
        ray = used // count
        height = np.sinh((used % count + lowest) * _SPACING / _EVEN_WITHIN) * _EVEN_WITHIN
        stress = np.exp(self.centre[ray] + height)
        mean, total = hazards(self.field, stress, self.rays[ray], self.cycles, held[used])
        table = np.zeros(size)
        table[used] = mean
        # A small probability is convex in ln stress, so a linear mean errs on the safe side.
        return np.sum([share * table[cell] for cell, share in corners], axis=0), total
