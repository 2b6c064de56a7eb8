"""Running one fit per group, on any executor."""

import hashlib
import os
import pickle
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
import xarray as xr
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from snfield.data import AnyTests, FatigueTests, read_tests
from snfield.data.notation.headings import understand
from snfield.data.quantities.labels import cells_of, grouping_label, levels_of, spelling_note
from snfield.data.table import StrainTests, as_ranges
from snfield.decisions.design import basis_of
from snfield.errors import ConvergenceWarning, InputError, MethodWarning
from snfield.facade.entry import analyse_quietly, analysis_keywords, fit_quietly
from snfield.facade.fit_options import model_of, split_options, uniaxial_specification
from snfield.model.registry import register_curve, registered_curves
from snfield.posterior import storage
from snfield.posterior.posterior import Posterior
from snfield.posterior.region import endurance_life
from snfield.posterior.storage import restore
from snfield.study import results
from snfield.study.journal import Journal, digest
from snfield.study.workers import completed
from snfield.support import checks
from snfield.support.files import PathLike

_NAMES_SHOWN = 5


class _Job(NamedTuple):
    tests: AnyTests
    options: dict[str, Any]
    path: Path | None
    analyse: bool


def _work(job: _Job, wanted: results.Wanted, curves: bytes) -> tuple[Any, xr.Dataset]:
    """The pickled posterior if it is to be saved, which a remote worker cannot do, and its result.

    A worker has not run the caller's `register_curve`, and may be unable to import the class. So
    `curves`, and the posterior that holds one, travel by cloudpickle, which sends the class itself.
    """
    for name, curve in pickle.loads(curves).items():
        register_curve(name, curve)
    posterior = (analyse_quietly if job.analyse else fit_quietly)(job.tests, **job.options)
    return cloudpickle.dumps(posterior) if job.path else None, results.of_fit(posterior, wanted)


def _column(tests: AnyTests, name: str) -> pd.Series:
    """A label or a quantity of the tests. The ratio may go by its heading, such as "R"."""
    quantities = (*tests.load_columns, "cycles", "runout")
    if (
        isinstance(name, str)
        and name not in tests.labels
        and understand(name).role == "stress_ratio"
    ):
        name = "stress_ratio"
    name = grouping_label(tests, "column", name, quantities)
    if name in quantities:
        return pd.Series(getattr(tests, name))
    if note := spelling_note(name, cells_of(tests, name)):
        warnings.warn(note, MethodWarning, stacklevel=5)
    return pd.Series(levels_of(tests, name))


def _groups(campaigns: Any, by: Any, reading: dict[str, Any]) -> dict[str, Any]:
    """Each group's tests, or the error of reading them."""
    if by is not None:
        tests = read_tests(campaigns, **reading)
        names = [by] if isinstance(by, str) else list(by)
        keys = pd.concat([_column(tests, name) for name in names], axis=1)
        labels = keys.astype(str).agg(", ".join, axis=1).to_numpy()
        return {label: tests.select(labels == label) for label in dict.fromkeys(labels)}
    if isinstance(campaigns, str) or not isinstance(campaigns, Mapping | Sequence) or not campaigns:
        raise InputError(
            "Give a table and the column `by` to split it, or a list or dict of tables."
        )
    groups: dict[str, Any] = {}
    for name, source in (
        campaigns.items() if isinstance(campaigns, Mapping) else enumerate(campaigns)
    ):
        try:
            groups[str(name)] = read_tests(source, **reading)
        except InputError as error:
            groups[str(name)] = error
    if len(groups) < len(campaigns):
        raise InputError("Two campaigns have the same name as text. Rename one.")
    return groups


def _group_seed(seed: int, name: str) -> int:
    """A seed that no other group, and no order of work, affects."""
    return int.from_bytes(hashlib.sha256(f"{seed} {name}".encode()).digest()[:4])


def _made_by(job: _Job, fit: Posterior) -> bool:
    """Whether a fit has the job's tests, sampler settings and model."""
    _, sampling, model = split_options(job.options)
    if not job.analyse:
        model = model_of(job.tests, model).keywords
    # An option of None is one that was not given.
    found, wanted = (
        {name: value for name, value in settings.items() if value is not None}
        for settings in (asdict(fit.draws.sampling) | fit.keywords, asdict(sampling) | model)
    )
    return digest(fit.recorded, found) == digest(job.tests, wanted)


def _finished(job: _Job) -> Posterior | None:
    if job.path is None or not job.path.exists():
        return None
    try:
        fit = restore(job.path)
    except InputError:
        warnings.warn(
            f"{job.path} is damaged, so that fit is made again.", MethodWarning, stacklevel=3
        )
        return None
    if not _made_by(job, fit):
        raise InputError(
            f"{job.path} holds a fit of other tests or settings than this study saved there. "
            "Move it out of the folder, and run the study again."
        )
    # The file's name follows from the loads and lives alone, and not from a factor's cells.
    columns = [term.column for term in fit.terms]
    if any(list(cells_of(fit.tests, c)) != list(cells_of(job.tests, c)) for c in columns):
        return None
    return fit


def fit_many(
    campaigns: Any,
    *,
    by: str | Sequence[str] | None = None,
    analyse: bool = False,
    summarise: results.Summarise | None = None,
    folder: PathLike | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = True,
    cycles: float | None = None,
    preset: str = "B-basis",
    **options: Any,
) -> xr.Dataset:
    """Fit each group of a table, or each of many campaigns, and gather the results.

    In a script, call it under ``if __name__ == "__main__":``, since workers import the script.

    Parameters
    ----------
    campaigns, by
        A table and the column (or columns) that splits it; or a list or dict of tables.
    analyse
        Whether each group is given to `snfield.analyse` instead of `snfield.fit`.
    summarise
        A function of a fit that returns a dict of further results: numbers, or DataArrays, whose
        draws are reduced to a band. Worker processes must be able to import it.
    folder
        Where each fit is saved as it finishes. Running the study again redoes none of them.
    executor, workers
        Any `concurrent.futures` executor, such as a dask client's ``get_executor()``. The
        default is one local process per core, or `workers` of them.
    cycles, preset
        The life of the key figures and of the design strength, and its basis. By default, the life
        is the longest round one that the tests of every group reach.
    **options
        Keywords for `snfield.fit`. Each group's seed follows from `seed` and the group's name.

    Returns
    -------
    Dataset
        Over `group`: the `key_figures` along `figure`, with why any is `undetermined`; the
        `design_strength` at `design_cycles`, at each `tested_ratio`, in the measure that
        `design_quantity` names, and whether it is `design_extrapolated`; each parameter's median
        and 90 % interval along `statistic`; `converged` and the other diagnostics, with the number
        of `cautions` among the `findings`; `error`, which is empty unless the fit failed; and
        `seed`, `tests`, `unit` and `file`.
    """
    journal = None if folder is None else Journal.at(folder)
    if journal and options.get("seed") is None:
        options["seed"] = journal.seed()
    reading, sampling, model = split_options(options)
    workers = checks.count("workers", (os.cpu_count() or 1) if workers is None else workers)
    groups = _groups(campaigns, by, reading)
    if any(isinstance(tests, FatigueTests) for tests in groups.values()):
        model = analysis_keywords(model) if analyse else uniaxial_specification(model).to_table()

    if cycles is None:
        axial = (as_ranges(t) if isinstance(t, StrainTests) else t for t in groups.values())
        broken = [t for t in axial if isinstance(t, FatigueTests) and not t.runout.all()]
        cycles = min(map(endurance_life, broken), default=None)
    life = None if cycles is None else checks.one_positive("cycles", cycles)
    wanted = results.Wanted(life, basis_of(preset, None, None), summarise)

    done: dict[str, xr.Dataset] = {}
    jobs: dict[str, _Job] = {}
    for name, tests in groups.items():
        if isinstance(tests, InputError):
            done[name] = results.of_failure(tests)
            continue
        settings = model | asdict(sampling) | {"seed": _group_seed(sampling.seed, name)}
        path = (
            journal.path(tests, settings | ({"analyse": True} if analyse else {}))
            if journal
            else None
        )
        jobs[name] = job = _Job(tests, settings, path, analyse)
        if (fit := _finished(job)) is not None:
            done[name] = results.of_fit(fit, wanted)

    waiting = {name: job for name, job in jobs.items() if name not in done}
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True, force_jupyter=False), disable=not progress
    ) as bar:
        task = bar.add_task("Fitting", total=len(groups), completed=len(done))
        work = partial(_work, wanted=wanted, curves=cloudpickle.dumps(registered_curves()))
        for name, outcome in completed(work, waiting, executor, workers):
            failed = isinstance(outcome, BaseException)
            fit, result = (None, results.of_failure(outcome)) if failed else outcome
            if fit is not None and (path := jobs[name].path):
                storage.save(pickle.loads(fit), path)
            done[name] = result
            bar.advance(task)

    study = results.gathered({name: done[name] for name in groups})
    known = [jobs.get(name) for name in groups]
    study = study.assign(
        tests=("group", [len(job.tests) if job else 0 for job in known]),
        seed=("group", [_group_seed(sampling.seed, name) for name in groups]),
        file=("group", [_saved_name(job) for job in known]),
    )
    _warn_of_trouble(study)
    return study.assign_attrs(seed=sampling.seed, credibility=0.9)


def _saved_name(job: _Job | None) -> str:
    return f"fits/{job.path.name}" if job and job.path and job.path.exists() else ""


def _warn_of_trouble(study: xr.Dataset) -> None:
    if len(units := sorted(set(study["unit"].values) - {""})) > 1:
        warnings.warn(
            f"The groups' stresses are in {' and '.join(units)}, and so are their results. Give "
            "unit to convert them all to one.",
            MethodWarning,
            stacklevel=3,
        )
    failed = study["error"].values != ""
    for wrong, what, category in (
        (failed, "failed; `error` says why", MethodWarning),
        (~failed & ~study["converged"].values, "did not converge", ConvergenceWarning),
        (study["cautions"].values > 0, "have cautions; read their `findings`", MethodWarning),
    ):
        if count := int(np.sum(wrong)):
            names = ", ".join(study["group"].values[wrong][:_NAMES_SHOWN])
            more = ", ..." if count > _NAMES_SHOWN else ""
            warnings.warn(
                f"{count} of {len(wrong)} fits ({names}{more}) {what}.", category, stacklevel=3
            )
