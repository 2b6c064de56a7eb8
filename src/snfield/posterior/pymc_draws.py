"""The posterior of a PyMC model: from the fast sampler, or from a trace that PyMC made."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from snfield.errors import InputError
from snfield.model.base import SHIFT, Model
from snfield.posterior.kinds import member_of, reporter
from snfield.posterior.posterior import Posterior
from snfield.sampling.arviz_versions import quiet_import
from snfield.sampling.convergence import check_convergence
from snfield.sampling.draws import DRAW_DIMS, Draws, Sampling
from snfield.sampling.labels import labels_of
from snfield.sampling.target import UntranslatableError
from snfield.support.checks import Floats

with quiet_import():
    import pymc as pm

    from snfield.sampling.nuts import STATISTICS, sample
    from snfield.sampling.pymc_extended import compiled_trace, extended_target
    from snfield.sampling.pymc_models import is_extended, own_variables, part_of


def _model_of(pymc_model: pm.Model, notes: Sequence[str] = ()) -> Model[Any]:
    """The PyMC model's `Model`, which names the user's variables if there are added terms."""
    model = part_of(pymc_model).model
    users = tuple(variable.name for variable in own_variables(pymc_model))
    users_variables = users if is_extended(pymc_model) else None
    return replace(model, notes=(*model.notes, *notes), users_variables=users_variables)


def _with_users(
    found: xr.Dataset, pymc_model: pm.Model, values: Mapping[str, np.ndarray]
) -> xr.Dataset:
    """The dataset with the user's variables, each given with one row per draw."""
    shape = found.sizes["chain"], found.sizes["draw"]
    for name, rows in values.items():
        given = pymc_model.root.named_vars_to_dims.get(name, [None] * (rows.ndim - 1))
        dims = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(given)]
        found = found.assign({name: ((*DRAW_DIMS, *dims), rows.reshape(shape + rows.shape[1:]))})
        for dim in dims:
            if (labels := pymc_model.root.coords.get(dim)) is not None:
                plain = all(isinstance(label, int | float | np.number) for label in labels)
                found = found.assign_coords({dim: list(labels if plain else map(str, labels))})
    return found


def of_extended(pymc_model: pm.Model, sampling: Sampling, *, progress: bool) -> Posterior:
    """Sample a model with added terms."""
    model = _model_of(pymc_model)
    report = reporter(model, sampling)

    def split(state: dict[str, Floats]) -> tuple[dict[str, Floats], dict[str, Floats]]:
        users = {name[1:]: rows for name, rows in state.items() if name.startswith(".")}
        return {name: rows for name, rows in state.items() if not name.startswith(".")}, users

    def with_users(state: dict[str, Floats]) -> xr.Dataset:
        ours, users = split(state)
        return _with_users(report(ours), pymc_model, users)

    target = extended_target(pymc_model)
    try:
        nodes = target.graph.toposort()
        draws = sample(target, sampling, progress=progress, report=with_users, nodes=nodes)
    except UntranslatableError as error:
        return by_compilation(pymc_model, sampling, error, progress=progress)
    return Posterior.of(member_of(model, replace(draws, state=split(draws.state)[0])))


def by_compilation(
    pymc_model: pm.Model, sampling: Sampling, error: UntranslatableError, *, progress: bool
) -> Posterior:
    """Sample a model that has an operation which the fast sampler lacks."""
    note = (
        f"The fast sampler lacks the operation {error}, so nutpie compiled the model in the "
        "ordinary way. That takes longer, and a poor run is not repeated."
    )
    trace = compiled_trace(pymc_model, sampling, progress=progress)
    return of_trace(pymc_model, trace, sampling=sampling, notes=[note])


def _group(trace: Any, name: str) -> xr.Dataset:
    try:
        group = trace[name]
    except (KeyError, TypeError, IndexError):
        return xr.Dataset()
    return group.to_dataset() if isinstance(group, xr.DataTree) else group


def _rows(posterior: xr.Dataset, name: str) -> np.ndarray:
    if name not in posterior:
        raise InputError(
            f"The trace has no draws of {name}. Pass what pm.sample returned for this model, with "
            "all its variables."
        )
    values = posterior[name].transpose(*DRAW_DIMS, ...).values
    return values.reshape(-1, *values.shape[2:])


def _statistics(trace: Any, shape: tuple[int, int]) -> dict[str, np.ndarray]:
    """Those that the trace's sampler reports, under PyMC's names or nutpie's."""
    found = _group(trace, "sample_stats")
    stats: dict[str, Any] = {"diverging": np.zeros(shape, bool)}
    for ours, theirs in STATISTICS.items():
        for name in {ours, theirs} & set(map(str, found)):
            if found[name].shape[:2] == shape and found[name].dtype.kind in "biuf":
                values = found[name].values.reshape(*shape, -1)
                stats[ours] = values.any(axis=-1) if ours == "diverging" else values[..., 0]
    return stats


def _require_same_tests(trace: Any, name: str, cycles: Floats) -> None:
    seen = _group(trace, "observed_data").get(name)
    if seen is not None and not np.array_equal(seen, cycles):
        raise InputError(
            "The trace was sampled from other tests than this model's. Pass its own model."
        )


def _require_same_model(theirs: xr.Dataset, names: Mapping[str, str], ours: xr.Dataset) -> None:
    """The trace's own Deterministics must be what this model makes of its variables."""
    for name, draws in ours.items():
        given = theirs.get(names.get(str(name)))
        # At ratios between the knots, ours include a drift that the PyMC model leaves out.
        first = draws.isel(stress_ratio=0, missing_dims="ignore")
        if given is None or (
            draws.ndim > 2 and first["stress_ratio"].item() not in theirs.get("knot", ())
        ):
            continue
        if not np.allclose(given.isel(stress_ratio=0, missing_dims="ignore"), first, rtol=1e-4):
            raise InputError(
                f"The trace's {name} is not what this model makes of its variables, so it was "
                "sampled from another model. Pass that one."
            )


def of_trace(
    pymc_model: pm.Model,
    trace: Any,
    *,
    seed: int | None = None,
    sampling: Sampling | None = None,
    notes: Sequence[str] = (),
) -> Posterior:
    """The posterior of draws that another sampler made."""
    model, names, found = (
        _model_of(pymc_model, notes),
        part_of(pymc_model).names,
        _group(trace, "posterior"),
    )
    state = {}
    for name, label in labels_of(model).items():
        rows = _rows(found, names[label.name])
        state[name] = rows.reshape(len(rows), -1) - label.offset
    _require_same_tests(trace, names["cycles"], model.tests.cycles)
    if SHIFT in names:
        state[SHIFT] = _rows(found, names[SHIFT])
    if sampling is None:
        if found.sizes["chain"] < 2:
            raise InputError("Convergence cannot be judged from one chain. Sample two or more.")
        seed = zlib.crc32(state["scatter"].tobytes()) if seed is None else seed
        sampling = Sampling(seed=seed, chains=found.sizes["chain"], draws=found.sizes["draw"])
    users = {variable.name: _rows(found, variable.name) for variable in own_variables(pymc_model)}
    posterior = _with_users(reporter(model, sampling)(state), pymc_model, users)
    _require_same_model(found, names, posterior)
    stats = _statistics(trace, sampling.shape)
    run = check_convergence(posterior, stats["diverging"])
    return Posterior.of(member_of(model, Draws(state, posterior, stats, sampling, (run,))))
