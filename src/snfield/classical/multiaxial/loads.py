"""A list of multiaxial load cases, and what kind of load each is."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from snfield.classical.multiaxial import sinusoid, tensor_search
from snfield.classical.multiaxial.planes import CriticalPlane, critical_plane
from snfield.data import MultiaxialTests
from snfield.support.checks import Floats

COLUMNS = MultiaxialTests.load_columns
#: A trait below this counts as absent.
TRACE = 0.01
_QUARTERS = np.arange(4) * np.pi / 2


def _share(part: Floats, rest: Floats) -> Floats:
    return part / np.maximum(np.abs(part) + rest, np.finfo(float).tiny)


@dataclass(frozen=True, eq=False)
class MultiaxialLoads:
    """Sinusoidal σx and τxy, or one cycle of the stress tensor for each case.

    Attributes
    ----------
    values
        (case, column) in the order of `COLUMNS`, or (case, time, 3, 3).
    rho
        The ρ of each case, where the cases only stand for these.
    """

    values: Floats
    rho: Floats | None = None
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> Self:
        """From some of `COLUMNS`, which broadcast. The others are zero."""
        given = (np.atleast_1d(np.asarray(columns.get(name, 0.0), float)) for name in COLUMNS)
        return cls(np.column_stack(np.broadcast_arrays(*given)))

    @classmethod
    def of_tests(cls, tests: MultiaxialTests) -> Self:
        return cls.of(vars(tests))

    @classmethod
    def of_rho(cls, rho: Floats) -> Self:
        """The plainest load of each ρ, with a shear amplitude of 1 on its critical plane.

        From 0 to 1 it is fully reversed and in phase. Beyond these, it is axial with a mean.
        """
        axial = np.where(rho < 0, 1.0, np.minimum(rho, 1.0))
        loads = {"stress_amplitude": 2 * axial, "stress_mean": 2 * (rho - axial)}
        return replace(cls.of(loads | {"shear_amplitude": np.sqrt(1 - axial**2)}), rho=rho)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> Floats:
        return self.values[:, COLUMNS.index(name)]

    @property
    def is_history(self) -> bool:
        return self.values.ndim > 2

    @property
    def columns(self) -> dict[str, Floats]:
        """Sinusoidal loads by name."""
        return dict(zip(COLUMNS, self.values.T, strict=True))

    def take(self, cases: np.ndarray) -> Self:
        """Some of the cases."""
        return type(self)(self.values[cases], None if self.rho is None else self.rho[cases])

    def remembered(self, key: Hashable, function: Callable[[Self], Any]) -> Any:
        """`function(self)`, which is called once for each key."""
        if key not in self._known:
            self._known[key] = function(self)
        return self._known[key]

    def scaled(self, factor: Any) -> Self:
        """Sinusoidal loads with every stress multiplied, by one factor or one for each case."""
        stresses = self.values[:, :-1] * np.reshape(factor, (-1, 1))
        return type(self)(np.column_stack([stresses, self["phase_deg"]]))

    @cached_property
    def plane(self) -> CriticalPlane:
        if not self.is_history:
            return critical_plane(**self.columns)
        distinct, case = self._distinct
        found = vars(critical_plane(stress_history=distinct))
        return CriticalPlane(**{name: values[case] for name, values in found.items()})

    @cached_property
    def _distinct(self) -> tuple[Floats, np.ndarray]:
        """The distinct loads, and the place of each case among them."""
        distinct, case = np.unique(self.values, axis=0, return_inverse=True)
        return distinct, case.ravel()

    @property
    def size(self) -> Floats:
        """The largest shear amplitude on any plane. Every criterion's curves are of this."""
        return self.plane.shear_amplitude

    def per_size(self, stress: Floats) -> Floats:
        """Stresses as multiples of the size, and as they are where nothing varies."""
        return stress / np.where(self.size > 0, self.size, 1.0)

    def largest_sums(self, weights: Floats) -> Floats:
        """(sum, case) maxima over all planes of a τa + b σn,max, for rows (a, b) of `weights`."""
        distinct, case = self._distinct
        if not self.is_history:
            return sinusoid.largest_sums(distinct.T, weights)[:, case]
        return np.column_stack([tensor_search.largest_sums(h, weights) for h in distinct])[:, case]

    @cached_property
    def _tensors(self) -> Floats:
        if self.is_history:
            return self.values
        stress, mean, shear, shear_mean, phase = self.values.T[..., None]
        tensors = np.zeros((len(self), len(_QUARTERS), 3, 3))
        tensors[..., 0, 0] = mean + stress * np.sin(_QUARTERS)
        tensors[..., 0, 1] = shear_mean + shear * np.sin(_QUARTERS - np.radians(phase))
        tensors[..., 1, 0] = tensors[..., 0, 1]
        return tensors

    @property
    def axial_amplitude(self) -> Floats:
        """σa; of a history, the amplitude of the sum of the three normal stresses."""
        return np.ptp(np.trace(self._tensors, axis1=2, axis2=3), axis=1) / 2

    @cached_property
    def traits(self) -> dict[str, Floats]:
        """What kind of load each case is, in numbers that neither size nor frame changes.

        "axial" is 0 for torsion, 1 for an axial amplitude and up to 2 for a biaxial one. "phase" is
        the width of the stress path over its length, and "mean" and "mean_shear" are shares of σm
        and τm in the load.
        """
        tensors, each = self._tensors, np.arange(len(self))
        path = (tensors - tensors.mean(axis=1, keepdims=True)).reshape(len(self), -1, 9)
        places, widths, _ = np.linalg.svd(path, full_matrices=False)
        ends = places[..., 0].argmin(axis=1), places[..., 0].argmax(axis=1)
        principal = np.linalg.eigvalsh((tensors[each, ends[0]] + tensors[each, ends[1]]) / 2)
        # Under σm and τm, the product of the outer principal stresses is minus the square of τm.
        shear = np.sqrt(np.maximum(-principal[:, 0] * principal[:, -1], 0.0))
        return {
            "axial": self.per_size(self.axial_amplitude) / 2,
            "phase": widths[:, 1] / np.maximum(widths[:, 0], np.finfo(float).tiny),
            "mean": _share(principal.sum(axis=1), 2 * self.size),
            "mean_shear": _share(shear, self.size),
        }

    @property
    def paths(self) -> np.ndarray:
        """The name of each sinusoidal case's load path."""
        has = {name: np.abs(values) > TRACE for name, values in self.traits.items()}
        kinds = [self["shear_amplitude"] == 0, self["stress_amplitude"] == 0, has["phase"]]
        kind = np.select(kinds, ["axial", "torsion", "out of phase"], "in phase").astype(object)
        means = [has["mean"] & has["mean_shear"], has["mean"], has["mean_shear"]]
        words = [" with both means", " with mean stress", " with mean shear"]
        return kind + np.select(means, words, "").astype(object)
