"""Life, strength and failure probability under multiaxial loads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from snfield.classical.multiaxial.loads import COLUMNS, Loads
from snfield.classical.multiaxial.planes import require_one_cycle, stress_tensors
from snfield.errors import InputError
from snfield.posterior.criterion_draws import Criteria
from snfield.posterior.grid import Grid
from snfield.posterior.lives import Lives
from snfield.posterior.load_region import LoadRegion
from snfield.posterior.queries import Query
from snfield.support.checks import Floats


def _carried(lives: Lives, size: Floats, cycles: Floats, share: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return lives.strength(cycles, share) / size


@dataclass(frozen=True, eq=False)
class LoadQueries:
    """Builds the queries of some draws. Loads are the keywords of `critical_plane`."""

    field: Criteria
    region: LoadRegion
    shape: tuple[int, int]
    unit: str | None

    @property
    def about(self) -> dict[str, str]:
        """What goes into the attributes of every result."""
        return {}

    def _cases(self, given: dict[str, Any], **other: Any) -> tuple[Grid, Loads]:
        """The grid of a query, and the load at each of its points."""
        names = (*COLUMNS, "stress_history")
        given = {name: value for name, value in given.items() if value is not None}
        if not given or set(given) - set(names):
            raise InputError(
                f"A multiaxial load is given by {', '.join(names)}; not {list(given)}."
            )
        if "stress_history" not in given:
            grid = Grid(self.shape, given | other)
            points = np.zeros(grid[next(iter(other))].shape[1])
            return grid, Loads.of(
                {COLUMNS[0]: points} | {name: grid.shared(name) for name in given}
            )
        tensors = stress_tensors(given.pop("stress_history"), *given.values())
        require_one_cycle(tensors)
        cases = tensors.reshape(-1, *tensors.shape[-3:])
        several = {"case": np.arange(len(cases))} if tensors.ndim > 3 else {}
        grid = Grid(self.shape, several | other)
        pick = grid.shared("case") if several else np.zeros(grid[next(iter(other))].shape[1])
        return grid, Loads(cases[pick.astype(int)])

    def run(self, function: Callable[..., Floats], loads: Loads, *points: Floats) -> Any:
        """What `Query.run` needs, for `function(lives, size, *points)` of each load."""
        return lambda reduce: self.field.evaluate(
            function, loads, loads.size, *points, reduce=reduce
        )

    def life(self, given: dict[str, Any], failure_probability: Any) -> Query:
        grid, loads = self._cases(given, failure_probability=failure_probability)
        run = self.run(lambda lives, *at: lives.life(*at), loads, grid["failure_probability"])
        beyond = self.region.beyond(loads)
        return Query(name="life", grid=grid, run=run, beyond=beyond, attrs={"units": "cycles"})

    def failure_probability(self, given: dict[str, Any], cycles: Any) -> Query:
        grid, loads = self._cases(given, cycles=cycles)
        run = self.run(lambda lives, *at: lives.failure_probability(*at), loads, grid["cycles"])
        beyond = self.region.beyond(loads, cycles=grid["cycles"])
        return Query(name="failure_probability", grid=grid, run=run, beyond=beyond, attrs={})

    def factor(self, name: str, grid: Grid, loads: Loads, **attrs: str) -> Query:
        """The factor on each load that gives the grid's life and failure probability."""
        run = self.run(_carried, loads, grid["cycles"], grid["failure_probability"])
        beyond = self.region.beyond(loads, sized=False, cycles=grid["cycles"])
        return Query(name=name, grid=grid, run=run, beyond=beyond, attrs=attrs)

    def load_factor(self, given: dict[str, Any], cycles: Any, failure_probability: Any) -> Query:
        grid, loads = self._cases(given, cycles=cycles, failure_probability=failure_probability)
        if not loads.size.all():
            raise InputError("A load without shear amplitude has no factor. Give it an amplitude.")
        return self.factor("load_factor", grid, loads)

    def strength(self, cycles: Any, rho: Any, failure_probability: Any) -> Query:
        arguments = {"cycles": cycles, "rho": rho, "failure_probability": failure_probability}
        grid = Grid(self.shape, arguments)
        loads = Loads.of_rho(grid.shared("rho"))
        # Several criteria must answer for one and the same load.
        loads = loads if self.field.alone else Loads(loads.values)
        return self.factor("shear_amplitude", grid, loads, units=self.unit or "")
