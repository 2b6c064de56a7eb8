"""What every average of posteriors has: its members, their weights and their mixed draws."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from snfield.posterior import storage
from snfield.posterior.mixture import Mixed
from snfield.posterior.sampled import Sampled
from snfield.sampling.convergence import Convergence
from snfield.sampling.draws import Draws
from snfield.support.checks import Floats
from snfield.support.files import PathLike


@dataclass(frozen=True, kw_only=True)
class Weighing:
    """How an analysis came about, as plain data.

    Attributes
    ----------
    names, weights
        Of each candidate that was fitted.
    keywords
        The model keywords that hold for all of them.
    findings, cautions
        What was chosen and why, and which candidates dropped out.
    """

    names: Sequence[str]
    weights: Sequence[float]
    keywords: dict[str, Any]
    findings: Sequence[str] = ()
    cautions: Sequence[str] = ()

    @property
    def order(self) -> list[int]:
        """The candidates that have weight, the heaviest first."""
        weighted = (index for index, weight in enumerate(self.weights) if weight > 0)
        return sorted(weighted, key=lambda index: -self.weights[index])

    @property
    def shares(self) -> Floats:
        """The weights, in that order."""
        return np.array(self.weights)[self.order]


def _mixed_run(members: Sequence[Sampled[Any]], mixture: Mixed[Any]) -> Convergence:
    runs, counts = (
        [member.draws.runs[-1] for member in members],
        np.bincount(mixture.owner, minlength=len(members)),
    )
    effective = [min(run.min_ess, count) for run, count in zip(runs, counts, strict=True)]
    return Convergence(
        divergences=sum(run.divergences for run in runs),
        max_rhat=max(run.max_rhat for run in runs),
        min_ess=float(
            sum(effective) if all(run.ok for run in runs) else min(r.min_ess for r in runs)
        ),
    )


@dataclass(frozen=True, eq=False)
class Averaged(Sampled[Any]):
    """`statement` is that of the leading member, and `draws` are the mixed ones."""

    members: tuple[Any, ...]
    weighing: Weighing

    @classmethod
    @abstractmethod
    def mixed(cls, used: Sequence[Any], shares: Floats) -> tuple[Mixed[Any], xr.Dataset]:
        """The mixture of the members that have weight, and its draws of what users read."""

    @classmethod
    def of(cls, members: Sequence[Sampled[Any]], weighing: Weighing) -> Self:
        """The average of these members, which have equally many draws."""
        used, shape = [members[index] for index in weighing.order], members[0].shape
        mixture, variables = cls.mixed(used, weighing.shares)
        stats = {
            name: mixture.joined([member.draws.stats[name].ravel() for member in used])
            for name in used[0].draws.stats
            if all(name in member.draws.stats for member in used)
        }
        stats["candidate"] = np.array(weighing.order)[mixture.owner]
        stats = {name: values.reshape(shape) for name, values in stats.items()}
        draws = Draws({}, variables, stats, members[0].draws.sampling, (_mixed_run(used, mixture),))
        return cls(used[0].statement, draws, tuple(members), weighing)

    @property
    def used(self) -> list[Any]:
        """The members that have weight, the heaviest first."""
        return [self.members[index] for index in self.weighing.order]

    @property
    def leading(self) -> Any:
        return self.used[0]

    @property
    def candidates(self) -> dict[str, Sampled[Any]]:
        return dict(zip(self.weighing.names, self.members, strict=True))

    @property
    def weights(self) -> dict[str, float]:
        return dict(zip(self.weighing.names, self.weighing.weights, strict=True))

    @property
    def specification(self) -> dict[str, Any]:
        return dict(self.weighing.keywords)

    def remarks(self) -> list[str]:
        return [*self.weighing.findings, *super().remarks()]

    def cautions(self) -> list[str]:
        return [*self.weighing.cautions, *super().cautions()]

    def free_variables(self) -> xr.Dataset:
        return self.leading.free_variables()

    def save(self, path: PathLike) -> None:
        fits = [(member.statement, member.draws) for member in self.members]
        storage.write(storage.Saved(fits, asdict(self.weighing)), self.draws, path)
