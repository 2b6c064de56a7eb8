"""What a multiaxial criterion tells the rest of the package."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

from snfield.classical.multiaxial.loads import MultiaxialLoads
from snfield.core import GAUSSIAN
from snfield.core.arrays import Array
from snfield.core.scatter import AboutCurve
from snfield.data import MultiaxialTests
from snfield.errors import choose
from snfield.model.base import Observations, State, rounded
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.trees import mapped


def in_standard_form(tests: MultiaxialTests, size: Floats, features: State) -> Observations:
    """The tests in a form that row order and unit do not change."""
    features = {name: np.round(values, 9) for name, values in features.items()}
    stress = rounded(size / size.max())
    order = np.lexsort(np.vstack([tests.runout, tests.cycles, stress, *features.values()]))
    found = Observations(stress=stress, cycles=tests.cycles, runout=tests.runout, features=features)
    return mapped(lambda _, values: values[..., order], found)


@dataclass(frozen=True, kw_only=True)
class CriterionConstants:
    """The numbers of a multiaxial model that are not sampled."""

    #: ln of the life at which the strength variables stand.
    log_middle: Array
    #: The centre of each variable's prior, with stresses as shares of the largest tested size.
    centres: State = field(default_factory=dict)
    #: For a criterion whose variables stand at the two ends of the tested ρ: those ends.
    rho_low: Array = None
    rho_high: Array = None


@dataclass(frozen=True, kw_only=True)
class Criterion(ABC):
    """Lives under any multiaxial load. Its fields are its options.

    A load counts by its size, and by features that do not change when it is scaled.
    """

    distribution: str = "weibull"
    reference_cycles: float = 2e6

    name: ClassVar[str]
    title: ClassVar[str]
    #: The criterion in symbols, for reports.
    equation: ClassVar[str]
    takes_history: ClassVar[bool] = True
    #: The standard deviation of each variable's normal prior. A variable with two has a value at
    #: each end of the tested ρ; they are those of the mean and of the difference.
    prior_sds: ClassVar[dict[str, tuple[float, ...]]]
    #: The weight in an analysis before the tests count.
    prior_weight: ClassVar[float]

    def __post_init__(self) -> None:
        laws = dict.fromkeys(("weibull", "lognormal"))
        choose("multiaxial distribution", self.distribution, laws)
        cycles = checks.one_positive("reference_cycles", self.reference_cycles)
        object.__setattr__(self, "reference_cycles", cycles)

    @classmethod
    def option_names(cls) -> list[str]:
        return [item.name for item in fields(cls)]

    @property
    def options(self) -> dict[str, Any]:
        return asdict(self)

    def describe(self) -> str:
        return f"{self.title}, {self.distribution} lives"

    @abstractmethod
    def prepared(self, tests: MultiaxialTests) -> tuple[Self, CriterionConstants, list[str]]:
        """For these tests: itself with every option settled, its constants, and any cautions."""

    @abstractmethod
    def features(self, loads: MultiaxialLoads, constants: CriterionConstants) -> dict[str, Floats]:
        """What `lives` needs of each load, which runs along the last axis."""

    @abstractmethod
    def lives(self, state: State, constants: CriterionConstants, features: State) -> AboutCurve:
        """The distribution of life against the load's size, given constants and features."""

    @abstractmethod
    def quantities(self, state: State, constants: CriterionConstants) -> dict[str, Array]:
        """What users read, each with a last axis of length one."""

    def exists(self, state: State, constants: CriterionConstants, features: State) -> Any:
        """Whether each draw gives each load a curve."""
        return np.True_

    def errs(self, trait: str) -> str:
        """Which way it errs under "mean_shear" or "phase", where no test had that."""
        return ""

    def scatter_quantity(self, log_sigma: Array) -> tuple[str, Array]:
        """The name of what users read of the scatter, and its logarithm."""
        return ("shape", -log_sigma) if self.distribution == "weibull" else ("sigma", log_sigma)

    @classmethod
    def log_prior_terms(cls, name: str, offset: Array) -> list[Array]:
        """A variable's prior about its centre, without the logarithms of its deviations."""
        level, *apart = cls.prior_sds[name]
        terms = [offset.sum(axis=-1) / ((1 + len(apart)) * level)]
        terms += [(offset[..., 1] - offset[..., 0]) / sd for sd in apart]
        return [GAUSSIAN.log_density(z) for z in terms]
