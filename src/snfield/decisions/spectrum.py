"""Load spectra as blocks of equal cycles: counted, read, merged, and matched to a fit."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import rainflow

from snfield.classical.multiaxial.loads import MultiaxialLoads
from snfield.core import cycle
from snfield.data import AnyTests, FatigueTests, MultiaxialTests, read_spectrum
from snfield.data.findings import listed, option, quoted
from snfield.data.history import history_and_others
from snfield.data.notation.headings import LABEL_PREFIX, name_and_unit
from snfield.data.quantities.labels import label_named
from snfield.data.quantities.unread import refuse_unread_shear
from snfield.data.reading import of_stresses, read_levels, read_uniaxial
from snfield.data.table import StrainTests, as_ranges, peak_stresses
from snfield.data.units import same_unit, unit_factor
from snfield.errors import InputError, MethodWarning
from snfield.posterior.field import ModelDraws
from snfield.posterior.posterior import Posterior
from snfield.posterior.uniaxial_draws import UniaxialDraws
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import number


def count_cycles(history: Any, *, repeating: bool = True, **reading: Any) -> FatigueTests:
    """Count a stress history with the `rainflow` library, as a spectrum for `Fit.damage`.

    Each cycle keeps its own range and ratio; no mean-stress correction is made here.

    Parameters
    ----------
    history
        Stresses in the order of time: an array, or anything that `read_history` takes.
    repeating
        Whether the history is applied over and over, which closes every cycle. If not, what is
        left open counts as half cycles.
    **reading
        Keywords for `read_history`.

    Returns
    -------
    FatigueTests
        One row for each cycle, in the history's `unit`. `notes` says how the history was read.
    """
    (values, unit, source, notes), others = history_and_others(history, **reading)
    if not np.ptp(values):
        raise InputError("The history is constant, so it has no cycles. Check its column.")
    if repeating:
        top = int(values.argmax())
        values = np.concatenate([values[top:], values[: top + 1]])
    found = np.fromiter(
        (item[2:] for item in rainflow.extract_cycles(values.tolist())), dtype=(float, 3)
    )
    ends = values[found[:, 1:].astype(int)]
    real = np.ptp(ends, axis=1) > 0
    low, high = np.sort(ends[real]).T
    ratios = cycle.ratio_from_extremes(stress_max=high, stress_min=low)
    ranges, ratios = cycle.with_held_mean(high - low, ratios, (high + low) / 2)
    return FatigueTests(
        stress_range=ranges,
        stress_ratio=ratios,
        cycles=found[real, 0],
        runout=np.zeros(len(low), bool),
        line=np.arange(1, len(low) + 1),
        unit=unit,
        source=source,
        notes=notes,
        beside=others,
    )


#: A spectrum with more distinct blocks than this is merged.
MOST_BLOCKS = 2000
_WEIBULL_CLASSES = 200
#: Widths of a merged block in ln range: for cycles above `_SMALL` times the largest, and below.
_FINE, _COARSE, _SMALL = 0.02, 0.15, 0.05
#: Merged blocks divide the span of the peaks into this many classes of mean stress.
_MEAN_CLASSES = 50
#: The slope by which cycles are weighed to describe a spectrum's shape, and a `place_of`'s unit.
_TYPICAL_SLOPE, LEVEL_UNIT = 5.0, 0.5
#: Loads of no stated unit that are this many times off the tests are probably in another.
_OTHER_UNIT = 1000


def weibull_spectrum(
    *,
    stress_range: float,
    cycles: float,
    shape: float = 1.0,
    stress_ratio: float | None = None,
    stress_mean: float | None = None,
    unit: str | None = None,
) -> AnyTests:
    """A long-term spectrum whose stress ranges follow a Weibull distribution.

    Of its `cycles`, H = cycles^(1 − (Δσ / stress_range)^shape) reach the range Δσ or more.

    Parameters
    ----------
    stress_range
        The largest range, which is reached once.
    shape
        1 gives the straight-line spectrum of waves and wind, and 2 that of a Gaussian process.
    stress_ratio, stress_mean
        One of these, which all cycles share.
    """
    largest, shape = (
        checks.one_positive("stress_range", stress_range),
        checks.one_positive("shape", shape),
    )
    if (count := checks.one_positive("cycles", cycles)) <= 1:
        raise InputError(f"cycles is the number of all cycles, so it is above 1, not {count:g}.")
    if (stress_ratio is None) == (stress_mean is None):
        raise InputError("Give either the stress_ratio or the stress_mean of the cycles.")
    # Classes of equal width, and finer ones towards zero, where a small shape has most cycles.
    edges = np.linspace(0, 1, _WEIBULL_CLASSES + 1) ** 1.5
    exceeding = count ** (1 - edges**shape)
    ranges = np.append((edges[1:] + edges[:-1]) / 2, 1.0) * largest
    place = {"stress_ratio": stress_ratio} if stress_mean is None else {"stress_mean": stress_mean}
    table = pd.DataFrame({"stress_range": ranges, **place, "cycles": -np.diff(exceeding, append=0)})
    return replace(read_spectrum(table, unit=unit), source="Weibull spectrum")


def equivalent_range(
    spectrum: Any, *, slope: float, cycles: float | None = None, **reading: Any
) -> float:
    """The constant range that does a spectrum's damage on a straight S-N line of this slope.

    It does so in `cycles`, by default those of the spectrum. Mean stress is ignored; for the
    fitted curves and their mean-stress law, use `Fit.equivalent_stress`.
    """
    table = read_uniaxial(_applied(read_spectrum(spectrum, **reading), "", warn=False)[0])
    k, largest = checks.one_positive("slope", slope), table.stress_range.max()
    count = table.cycles.sum() if cycles is None else checks.one_positive("cycles", cycles)
    return float(largest * (table.cycles @ (table.stress_range / largest) ** k / count) ** (1 / k))


def _applied(spectrum: Any, unit: str | None, *, warn: bool = True) -> tuple[Any, float]:
    """The blocks of a table that have cycles, and the factor that takes them to this unit."""
    table = read_spectrum(spectrum)
    if table.unit and not unit and warn:
        warnings.warn(
            f"{table.source} is in {table.unit}, and the fit's tests state no unit, so they "
            f"are taken to be in {table.unit} too. Fit with their unit to convert loads.",
            MethodWarning,
            stacklevel=5,
        )
    applied = table.select(table.cycles > 0)
    if not len(applied):
        raise InputError(f"{table.source} applies no cycles. Give a block a positive count.")
    return applied, unit_factor(table.unit, unit) if unit and table.unit else 1.0


def _joined(loads: Floats, cycles: Floats) -> tuple[Floats, Floats]:
    """The distinct rows of loads, and the cycles of each."""
    distinct, block = np.unique(loads, axis=0, return_inverse=True)
    return distinct, np.bincount(block.ravel(), cycles).astype(float)


@dataclass(frozen=True, eq=False)
class Blocks:
    """How often each cycle is applied in one repetition of the spectrum."""

    stress_range: Floats
    stress_ratio: Floats
    cycles: Floats

    @classmethod
    def read(cls, spectrum: Any, unit: str | None) -> "Blocks":
        """The blocks of a table, in this unit, with equal ones joined and empty ones left out."""
        table, factor = _applied(spectrum, unit)
        return cls.of(read_uniaxial(table), factor)

    @classmethod
    def of(cls, table: FatigueTests, factor: float) -> "Blocks":
        loads = np.column_stack([table.stress_range * factor, table.stress_ratio])
        distinct, count = _joined(loads, table.cycles)
        return cls(distinct[:, 0], distinct[:, 1], count)

    @property
    def columns(self) -> dict[str, Floats]:
        return {"stress_range": self.stress_range, "stress_ratio": self.stress_ratio}

    @property
    def traits(self) -> tuple[Floats, Floats]:
        """Two numbers for the kind of each cycle, in units of a difference that matters."""
        mean = cycle.from_range(self.stress_range, stress_ratio=self.stress_ratio, measure="mean")
        usual = np.average(mean, weights=_damage_weights(self))
        angles = cycle.haigh_angle(self.stress_ratio)
        return angles / 0.4, np.arctan(2 * np.abs(mean - usual) / self.stress_range) / 0.4

    def scaled(self, factor: float) -> "Blocks":
        return replace(self, stress_range=factor * self.stress_range)

    @property
    def rays(self) -> Floats:
        return self.stress_ratio

    @property
    def size(self) -> Floats:
        return self.stress_range

    def work(self, model: UniaxialDraws) -> int:
        """The cost of one draw's sum. A life over batches or loads takes an integral."""
        return len(self.cycles) * (1000 if model.spread.any() else 1)

    def merged(self, coarseness: float = 1.0) -> "Blocks":
        """Neighbouring blocks joined at their centre of gravity, if there are very many.

        The error is of second order in the width: under 0.3 % of the damage for slopes up to 12.
        The most severe cycles in tension and compression stay apart, so that one beyond a static
        strength is never averaged away.
        """
        if len(self.cycles) <= MOST_BLOCKS / coarseness**2:
            return self
        mean = cycle.from_range(self.stress_range, stress_ratio=self.stress_ratio, measure="mean")
        top, bottom = mean + self.stress_range / 2, mean - self.stress_range / 2
        depth = np.log(self.stress_range.max() / self.stress_range)
        fine = np.minimum(depth, -np.log(_SMALL))
        classes = np.column_stack(
            [
                fine / _FINE + (depth - fine) / _COARSE,
                _MEAN_CLASSES * mean / (top.max() - bottom.min()),
            ]
        )
        classes = np.floor(classes / coarseness)
        classes[top.argmax(), 0], classes[bottom.argmin(), 0] = -1, -2
        block = np.unique(classes, axis=0, return_inverse=True)[1].ravel()
        count = np.bincount(block, self.cycles).astype(float)
        ranges, means = (
            np.bincount(block, self.cycles * v) / count for v in (self.stress_range, mean)
        )
        # A ripple too small for the digits of its mean would have the ratio 1.
        means = means.clip(-1e12 * ranges, 1e12 * ranges)
        return type(self)(
            ranges, cycle.ratio_from_mean(stress_amplitude=ranges / 2, stress_mean=means), count
        )


class StrainBlocks(Blocks):
    """`Blocks` whose ranges are fully reversed strains."""

    @classmethod
    def read(cls, spectrum: Any, unit: str | None) -> "Blocks":
        return cls.of(as_ranges(_applied(spectrum, None, warn=False)[0]), 1.0)

    @property
    def columns(self) -> dict[str, Floats]:
        return {"strain_amplitude": self.stress_range / 2}


@dataclass(frozen=True, eq=False)
class ShearBlocks:
    """As `Blocks`, for multiaxial loads."""

    loads: MultiaxialLoads
    cycles: Floats

    @classmethod
    def read(cls, spectrum: Any, unit: str | None) -> "ShearBlocks":
        table, factor = _applied(spectrum, unit)
        refuse_unread_shear(table)
        if isinstance(table, MultiaxialTests):
            distinct, count = _joined(
                MultiaxialLoads.of_tests(table).scaled(factor).values, table.cycles
            )
            return cls(MultiaxialLoads(distinct), count)
        axial = Blocks.of(table, factor).merged()
        mean = cycle.from_range(axial.stress_range, stress_ratio=axial.stress_ratio, measure="mean")
        loads = MultiaxialLoads.of(
            {"stress_amplitude": axial.stress_range / 2, "stress_mean": mean}
        )
        return cls(loads, axial.cycles)

    @property
    def columns(self) -> dict[str, Floats]:
        return self.loads.columns

    @property
    def traits(self) -> tuple[Floats, ...]:
        return tuple(values / 0.3 for values in self.loads.traits.values())

    def scaled(self, factor: float) -> "ShearBlocks":
        return replace(self, loads=self.loads.scaled(factor))

    @property
    def rays(self) -> MultiaxialLoads:
        return self.loads

    @property
    def size(self) -> Floats:
        return self.loads.size

    def work(self, model: ModelDraws) -> int:
        """The cost of one draw's sum. Each life takes a search."""
        return len(self.cycles) * (10_000 if model.spread.any() else 10)

    def merged(self, coarseness: float = 1.0) -> "ShearBlocks":
        """The same blocks: those with shear are never merged."""
        return self


def _damage_weights(blocks: Any) -> Floats:
    return blocks.cycles * (blocks.size / blocks.size.max()) ** _TYPICAL_SLOPE


def place_of(blocks: Any) -> Floats:
    """A spectrum's load level, its fullness and the traits of its damaging cycles.

    Two spectra count as unlike if these differ by about 1. For the first two, that is a factor
    of 1.65. The fullness is the equivalent stress over the largest.
    """
    weights = _damage_weights(blocks)
    fullness = np.log(weights.sum() / blocks.cycles.sum()) / _TYPICAL_SLOPE
    traits = (np.average(trait, weights=weights) for trait in blocks.traits)
    return np.array([np.log(blocks.size.max()) / LEVEL_UNIT, fullness / LEVEL_UNIT, *traits])


def require_condition(
    posterior: Posterior, source: str, columns: Mapping[str, Iterable[Any]]
) -> None:
    """Refuse loads whose own column of a factor, covariate, batch or size contradicts `at`.

    All rows of a table are assessed under one condition. `columns` has their cells by heading.
    """
    for term, value in (posterior.condition.values if posterior.condition else {}).items():
        tested_unit = name_and_unit(label_named(posterior.tests, term.column))[1]
        for heading in filter(term.is_named_by, columns):
            what = f"{source}: the column {quoted(heading.removeprefix(LABEL_PREFIX))}"
            unit = name_and_unit(heading)[1]
            if unit and tested_unit and not same_unit(unit, tested_unit):
                raise InputError(
                    f"{what} is in another unit than the tests' {term.column!r}, which is in "
                    f"{quoted(tested_unit)}. Convert it, or remove it."
                )
            if others := term.differing(map(str, columns[heading]), value):
                asked = f"{term.column} = {value}" if value is not None else "untested batches"
                raise InputError(
                    f"{what} holds {listed(others, 3)}, but the answer would be for {asked} in "
                    f"every row. Give its value in at (--at), and if it has several, take the "
                    "rows of each in turn with where (--where). If it means something else, "
                    "rename it."
                )


def require_scale(tests: AnyTests, source: str, peak: float) -> None:
    """Ask for the unit of loads that state none, if their `peak` is nowhere near the tests'."""
    tested = float(np.median(peak_stresses(vars(tests))))
    if peak > 0 and not 1 / _OTHER_UNIT < peak / tested < _OTHER_UNIT:
        raise InputError(
            f"{source} states no unit, and its largest stress is {number(peak)}, where the tests "
            f"have about {number(tested)}. Is it a strain, or in another unit? Convert it, or name "
            f"its unit, as in {option('unit', tests.unit or 'MPa')}."
        )


def _require_match(posterior: Posterior, table: AnyTests, load_factor: float = 1.0) -> None:
    """Refuse blocks that seem to be for another condition, or in another unit, than the fit."""
    applied = table.select(table.cycles > 0)
    require_condition(posterior, table.source, {**applied.labels, **applied.beside})
    if posterior.model.kind != "strain":
        of_stresses(table)
    elif not isinstance(table, StrainTests):
        raise InputError(
            f"{table.source} holds stresses, and this fit is of strains. Give blocks with a column "
            f"strain_amplitude or strain_range. If they have one, add "
            f"{option('control', 'strain')}."
        )
    if table.unit is None and not isinstance(table, StrainTests):
        peak = load_factor * peak_stresses(vars(applied)).max(initial=0)
        require_scale(posterior.tests, table.source, peak)


def candidate_levels(posterior: Posterior, candidates: Any) -> AnyTests | None:
    """The loads from which a plan may choose its tests, if the user gave any."""
    if candidates is None:
        return None
    if isinstance(candidates, Mapping | pd.DataFrame):
        frame = candidates if isinstance(candidates, pd.DataFrame) else pd.DataFrame(candidates)
        candidates = frame.assign(cycles=1)
    _require_match(posterior, levels := read_levels(candidates))
    return levels


def blocks_for(
    posterior: Posterior,
    spectrum: Any,
    load_factor: float = 1.0,
    /,
    **reading: Any,
) -> Any:
    """The blocks of a spectrum times a factor, in the unit and of the kind that a fit takes."""
    _require_match(posterior, table := read_spectrum(spectrum, **reading), load_factor)
    kind: Any = {"multiaxial": ShearBlocks, "strain": StrainBlocks}.get(
        posterior.model.kind, Blocks
    )
    blocks = kind.read(table, posterior.unit)
    posterior.field.warn_of_spared(blocks.rays)
    return blocks.scaled(load_factor)


def blocks_from(columns: Mapping[str, Floats]) -> Any:
    """The blocks of their own `columns` and `cycles`."""
    if "stress_range" in columns:
        return Blocks(**columns)
    if "strain_amplitude" in columns:
        cycles = columns["cycles"]
        return StrainBlocks(2 * columns["strain_amplitude"], np.full(len(cycles), -1.0), cycles)
    return ShearBlocks(MultiaxialLoads.of(columns), columns["cycles"])
