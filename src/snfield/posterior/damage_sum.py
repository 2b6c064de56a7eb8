"""The Miner sum at which parts really fail: its prior, and what spectrum tests have taught of it.

The sum is not one number. It changes with the shape of the spectrum and with the load level. So
its logarithm is a Gaussian process: a part that all spectra share, and a part that only similar
ones do. A spectrum's *place* is a point in the space in which that similarity is measured.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from snfield.data.table import SpectrumTests
from snfield.model.base import by_variable
from snfield.model.parameters import Spread
from snfield.model.priors import Between
from snfield.posterior.bands import band_levels, quantiles
from snfield.sampling.draws import Draws, labelled
from snfield.support.checks import Floats
from snfield.support.text import number

#: The sum's 90 % interval by material, before any spectrum test. The manual gives the sources.
DAMAGE_SUMS: dict[str | None, Between] = {
    "weld": Between(0.4, 1.5),
    "metal": Between(0.1, 1.5),
    "composite": Between(0.2, 2.5),
    None: Between(0.1, 2.0),
}
#: The share of the variance of ln sum that belongs to a spectrum and a load level of their own.
_OWN_SHARE = 0.4
#: Directions of the process with less than this share of the largest variance are left out.
_NEGLIGIBLE = 1e-4


def _correlation(first: Floats, second: Floats) -> Floats:
    distances = np.sum((first[:, None] - second) ** 2, axis=-1)
    return 1 - _OWN_SHARE + _OWN_SHARE * np.exp(-distances / 2)


def modes(places: Floats) -> Floats:
    """A (place, mode) matrix. Times standard normal scores, it gives the process at the places."""
    variances, directions = np.linalg.eigh(_correlation(places, places))
    kept = variances > _NEGLIGIBLE * variances[-1]
    return directions[:, kept] * np.sqrt(variances[kept])


def even_scores(count: int) -> Floats:
    """One probability for each draw, spread evenly and unrelated to the draw's model."""
    # The golden ratio has shared the draws out between candidates, so this takes another step.
    return (np.arange(count) * np.sqrt(2) + 0.5) % 1


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectrumEvidence:
    """Tests under spectra, and the draws of all that they add to a constant-amplitude posterior.

    Attributes
    ----------
    tests, spectra
        The tests, with lives in repetitions; and the columns of each spectrum's blocks, by name.
    rule
        The keywords of the rule for cycles below the knee, to which the sums belong.
    at
        The values of the terms under which the tests were made.
    prior
        Of ln sum.
    places
        That of each test.
    rows
        For each draw, the draw of the constant-amplitude posterior that it goes with.
    log_sums
        Each draw's ln sum at each test's place.
    scatter_ratio
        Each draw's scatter under spectra, over that under constant amplitude.
    """

    tests: SpectrumTests
    spectra: dict[str, dict[str, Floats]]
    rule: dict[str, Any]
    at: dict[str, Any] | None
    prior: Spread
    places: Floats
    rows: np.ndarray
    log_sums: Floats
    scatter_ratio: Floats

    def sums_at(self, places: Floats) -> Floats:
        """Draws of the sum at one place, or at one place for each draw."""
        to_scores = np.linalg.pinv(modes(self.places))
        shared = _correlation(places, self.places) @ to_scores.T
        scores = (self.log_sums - self.prior.centre) @ to_scores.T
        left = np.sqrt(np.maximum(1 - np.sum(shared**2, axis=1), 0.0))
        own = self.prior.sd * left * special.ndtri(even_scores(len(scores)))
        return np.exp(self.prior.centre + np.sum(shared * scores, axis=1) + own)[:, None]

    def joined_to(self, draws: Draws) -> Draws:
        """The draws of the constant-amplitude posterior, resampled, with the new quantities."""

        def picked(values: np.ndarray) -> np.ndarray:
            return values.reshape(len(self.rows), *values.shape[2:])[self.rows].reshape(
                values.shape
            )

        own = {
            "critical_damage": np.exp(self.log_sums.mean(axis=1)),
            "spectrum_scatter": self.scatter_ratio,
        }
        variables = draws.posterior.copy(
            data={k: picked(v.values) for k, v in draws.posterior.items()}
        )
        # The errors of the sampler and of the resampling add up.
        repeats = np.sum((np.bincount(self.rows) / len(self.rows)) ** 2)
        last = draws.runs[-1]
        effective = 1 / (1 / max(last.min_ess, 1.0) + repeats)
        return replace(
            draws,
            state={name: values[self.rows] for name, values in draws.state.items()},
            posterior=variables.assign(labelled(own, draws.shape)),
            stats={name: picked(values) for name, values in draws.stats.items()},
            runs=(*draws.runs[:-1], replace(last, min_ess=effective)),
        )

    def remark(self) -> str:
        """What the tests taught, in words."""
        median, low, high = quantiles(np.exp(self.log_sums.mean(axis=1)), band_levels(0.9))
        return (
            f"The results include {len(self.tests)} tests under spectra. They failed at a Miner "
            f"sum of {number(median, 2)} (90 % interval: {number(low, 2)} to {number(high, 2)})."
        )

    def saved(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Its settings as plain data, and its arrays."""
        tests, arrays = self.tests, {name: getattr(self, name) for name in _ARRAYS}
        arrays |= {name: getattr(tests, name) for name in _OF_TESTS}
        for index, columns in enumerate(self.spectra.values()):
            arrays |= {f"spectrum_{index}_{name}": values for name, values in columns.items()}
        texts = {name: values.tolist() for name, values in tests.labels.items()}
        settings = {
            "rule": self.rule,
            "at": self.at,
            "prior": self.prior,
            "spectra": list(self.spectra),
        }
        about = {"spectrum": tests.spectrum.tolist(), "labels": texts}
        return settings | about | {"source": tests.source, "notes": tests.notes}, arrays

    @classmethod
    def restored(cls, settings: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        """The inverse of `saved`."""
        tests = SpectrumTests(
            **{name: arrays[name] for name in _OF_TESTS},
            spectrum=np.array(settings["spectrum"], dtype=object),
            labels={name: np.array(v, dtype=object) for name, v in settings["labels"].items()},
            source=settings["source"],
            notes=tuple(settings["notes"]),
        )
        names = enumerate(settings["spectra"])
        return cls(
            tests=tests,
            spectra={name: by_variable(arrays, f"spectrum_{index}_") for index, name in names},
            rule=settings["rule"],
            at=settings["at"],
            prior=Spread(*settings["prior"]),
            **{name: arrays[name] for name in _ARRAYS},
        )


_ARRAYS = ("places", "rows", "log_sums", "scatter_ratio")
_OF_TESTS = ("load_factor", "cycles", "runout", "line")
