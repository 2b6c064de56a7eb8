"""Load spectra as blocks of equal cycles, and whether a table of loads goes with a fit."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from snfield.classical.multiaxial.loads import Loads
from snfield.core import cycle
from snfield.data import AnyTests, FatigueTests, MultiaxialTests, read_spectrum
from snfield.data.findings import listed, option, quoted
from snfield.data.notation.headings import LABEL_PREFIX, name_and_unit
from snfield.data.quantities.labels import label_named
from snfield.data.quantities.unread import refuse_unread_shear
from snfield.data.reading import read_levels, read_uniaxial
from snfield.data.table import peak_stresses
from snfield.data.units import same_unit, unit_factor
from snfield.errors import InputError, MethodWarning
from snfield.posterior.criterion_draws import CriterionDraws
from snfield.posterior.lives import Lives
from snfield.posterior.model_field import ModelField
from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.posterior.region import Beyond
from snfield.posterior.uniaxial import Posterior
from snfield.support.checks import Floats
from snfield.support.text import number

#: A spectrum with more distinct blocks than this is merged.
MOST_BLOCKS = 2000
#: Widths of a merged block in ln range: for cycles above `_SMALL` times the largest, and below.
_FINE, _COARSE, _SMALL = 0.02, 0.15, 0.05
#: Merged blocks divide the span of the peaks into this many classes of mean stress.
_MEAN_CLASSES = 50
#: Loads of no stated unit that are this many times off the tests are probably in another.
_OTHER_UNIT = 1000
#: The positions of some blocks, the lives under them, and the stresses that those are of.
Steps = Iterator[tuple[np.ndarray, Lives, Floats]]


def _applied(spectrum: Any, unit: str | None) -> tuple[Any, float]:
    """The blocks of a table that have cycles, and the factor that takes them to this unit."""
    table = read_spectrum(spectrum)
    if table.unit and not unit:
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

    def scaled(self, factor: float) -> "Blocks":
        return replace(self, stress_range=factor * self.stress_range)

    def steps(self, model: ModelField) -> Steps:
        for rows, lives in model.steps(self.stress_ratio):
            yield rows, lives, self.stress_range[rows]

    def beyond(self, posterior: Posterior) -> Beyond:
        return posterior.queries.beyond(self.stress_ratio, stress_range=self.stress_range)

    def work(self, model: ModelField) -> int:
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
        return Blocks(
            ranges, cycle.ratio_from_mean(stress_amplitude=ranges / 2, stress_mean=means), count
        )


@dataclass(frozen=True, eq=False)
class ShearBlocks:
    """As `Blocks`, for multiaxial loads."""

    loads: Loads
    cycles: Floats

    @classmethod
    def read(cls, spectrum: Any, unit: str | None) -> "ShearBlocks":
        table, factor = _applied(spectrum, unit)
        refuse_unread_shear(table)
        if isinstance(table, MultiaxialTests):
            distinct, count = _joined(Loads.of_tests(table).scaled(factor).values, table.cycles)
            return cls(Loads(distinct), count)
        axial = Blocks.of(table, factor).merged()
        mean = cycle.from_range(axial.stress_range, stress_ratio=axial.stress_ratio, measure="mean")
        loads = Loads.of({"stress_amplitude": axial.stress_range / 2, "stress_mean": mean})
        return cls(loads, axial.cycles)

    @property
    def columns(self) -> dict[str, Floats]:
        return self.loads.columns

    def scaled(self, factor: float) -> "ShearBlocks":
        return replace(self, loads=self.loads.scaled(factor))

    def steps(self, model: CriterionDraws) -> Steps:
        for rows, lives in model.steps(self.loads):
            yield rows, lives, self.loads.size[rows]

    def beyond(self, posterior: MultiaxialPosterior) -> Beyond:
        return posterior.queries.region.beyond(self.loads)

    def work(self, model: CriterionDraws) -> int:
        """The cost of one draw's sum. Each life takes a search."""
        return 10 * len(self.cycles)

    def merged(self, coarseness: float = 1.0) -> "ShearBlocks":
        """The same blocks: those with shear are never merged."""
        return self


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


def _require_match(
    posterior: Posterior | MultiaxialPosterior, table: AnyTests, load_factor: float = 1.0
) -> None:
    """Refuse blocks that seem to be for another condition, or in another unit, than the fit."""
    applied = table.select(table.cycles > 0)
    if isinstance(posterior, Posterior):
        require_condition(posterior, table.source, {**applied.labels, **applied.beside})
    if table.unit is None:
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
    posterior: Posterior | MultiaxialPosterior,
    spectrum: Any,
    load_factor: float = 1.0,
    /,
    **reading: Any,
) -> Any:
    """The blocks of a spectrum times a factor, in the unit and of the kind that a fit takes."""
    _require_match(posterior, table := read_spectrum(spectrum, **reading), load_factor)
    if isinstance(posterior, MultiaxialPosterior):
        return ShearBlocks.read(table, posterior.unit).scaled(load_factor)
    blocks = Blocks.read(table, posterior.unit)
    posterior.field.warn_of_spared(blocks.stress_ratio)
    return blocks.scaled(load_factor)
