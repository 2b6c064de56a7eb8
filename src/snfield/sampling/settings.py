"""The sampler's settings."""

from dataclasses import dataclass

import numpy as np

from snfield.errors import InputError
from snfield.support import checks

#: The seconds of sampling after which a fit of 4000 draws gives up. More draws get more.
PATIENCE = 55.0


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The sampler's settings. See `snfield.fit` for their meaning."""

    seed: int
    draws: int = 1000
    tune: int = 150
    chains: int = 4
    target_accept: float = 0.9
    retry: bool = True

    @property
    def shape(self) -> tuple[int, int]:
        """Chains, and draws per chain."""
        return self.chains, self.draws

    def __post_init__(self) -> None:
        for name, least in (("seed", 0), ("draws", 10), ("tune", 10), ("chains", 2)):
            object.__setattr__(self, name, checks.count(name, getattr(self, name), least))
        if self.seed >= 2**63:
            raise InputError(f"seed must be below 2**63, but is {self.seed}.")
        accept = checks.one_probability("target_accept", self.target_accept)
        object.__setattr__(self, "target_accept", accept)
        if not isinstance(self.retry, bool):
            raise InputError(f"retry must be true or false, not {self.retry!r}.")


def seed_or_fresh(seed: int | None) -> int:
    """The user's seed, or a new one, which is recorded so that the run can be repeated."""
    return int(np.random.default_rng().integers(2**31)) if seed is None else seed
