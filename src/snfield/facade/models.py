"""PyMC models for users to read, sample and extend."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from snfield.data import read_tests
from snfield.errors import InputError, MethodWarning
from snfield.facade.common import warned_of
from snfield.facade.fit_options import SAMPLING_OPTIONS, split_options, statement_of
from snfield.facade.level import LevelFit, is_lives, level_statement
from snfield.facade.multiaxial import MultiaxialFit
from snfield.facade.saved import as_fit
from snfield.facade.uniaxial import Fit
from snfield.model.spec import Specification
from snfield.model.statement import Statement
from snfield.posterior.route import sampled
from snfield.posterior.sampled import Sampled
from snfield.sampling.arviz_versions import quiet_import

if TYPE_CHECKING:
    import pymc as pm


def build_model(tests: Any, *, log_strength_shift: Any = None, **options: Any) -> pm.Model:
    """The model that `fit` samples, as an ordinary PyMC model. Its observed variable is `cycles`.

    Inside an open `with pm.Model()`, it adds to that model.

    Parameters
    ----------
    tests
        As for `fit`; a table with shear gives the multiaxial model. A list of lives gives the
        model of `fit_level`.
    log_strength_shift
        A tensor with one value per test, in the table's order. Each test's strength, at every
        life, is multiplied by its exponential. Queries are at a shift of 0.
    **options
        The keywords of `fit` for the model and for reading.
    """
    with quiet_import():
        import pymc as pm

        from snfield.sampling.pymc_model.building import build

    if given := sorted(set(options) & set(SAMPLING_OPTIONS)):
        raise InputError(f"{given[0]} is for the sampler. Give it to fit or to pm.sample.")
    runout = options.pop("runout", None) if is_lives(tests) else None
    reading, _, model = split_options(options)
    if is_lives(tests):
        statement: Statement[Any] = level_statement(tests, runout, reading, model)
    else:
        statement = statement_of(read_tests(tests, **reading), model)
    for note in statement.settings["notes"]:
        warnings.warn(note, MethodWarning, stacklevel=2)
    return build(statement, log_strength_shift, into=pm.Model.get_context(error_if_none=False))


def from_trace(
    model: pm.Model, trace: Any, *, seed: int | None = None
) -> Fit | MultiaxialFit | LevelFit:
    """A full fit from draws of a model of `build_model`, by any of PyMC's samplers.

    Parameters
    ----------
    trace
        What `pm.sample` returned: two or more chains, with all the model's variables.
    seed
        For the draws at untested ratios. By default it follows from the trace.

    Warns
    -----
    ConvergenceWarning, MethodWarning
        As `fit` does.
    """
    from snfield.posterior.of_models import of_trace

    return as_fit(warned_of(of_trace(model, trace, seed=seed)), model)


def is_model(source: Any) -> bool:
    """Whether this is a PyMC model, told without importing PyMC."""
    return hasattr(type(source), "unobserved_RVs")


def sampled_model(model: pm.Model, options: dict[str, Any], *, progress: bool) -> Sampled[Any]:
    """The posterior of a model of `build_model`, given the keywords of `fit`."""
    from snfield.posterior.of_models import of_extended
    from snfield.sampling.pymc_model.building import is_extended, part_of

    reading, sampling, keywords = split_options(options)
    usual = Specification.defaults()
    if given := [k for k, v in (reading | keywords).items() if k not in usual or v != usual[k]]:
        raise InputError(f"The model is built already, so give {given[0]} to build_model.")
    if is_extended(model):
        return of_extended(model, sampling, progress=progress)
    return sampled(part_of(model).statement, sampling, progress=progress)
