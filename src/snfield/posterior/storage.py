"""One netCDF file per fit: numbers in groups, settings as JSON, and nothing that can run."""

import hashlib
import io
import json
import re
import sys
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Final

import h5py
import numpy as np
import xarray as xr

from snfield.data import AnyTests, FatigueTests, MultiaxialTests
from snfield.data.table import StrainTests
from snfield.errors import ConvergenceWarning, InputError
from snfield.model.base import Model, as_recorded, stop_counts
from snfield.model.density import PRIOR_DRAWS
from snfield.posterior.damage_sum import SpectrumEvidence
from snfield.posterior.field import Field
from snfield.posterior.kinds import MODELS, member_of
from snfield.posterior.lives import Lives
from snfield.posterior.posterior import Posterior, Weighing
from snfield.sampling import arviz_versions
from snfield.sampling.convergence import Convergence
from snfield.sampling.draws import Draws, Sampling, labelled
from snfield.support.checks import Floats
from snfield.support.files import PathLike, replacing
from snfield.support.version import __version__

FORMAT_VERSION = 4
#: The attributes with which HDF5 keeps its dimensions.
_OF_HDF5 = re.compile("CLASS$|NAME$|DIMENSION_|REFERENCE_LIST|_Netcdf4|_NCProperties")
_ENGINE: Final = "h5netcdf"


def tests_dataset(tests: AnyTests) -> xr.Dataset:
    """The numbers of a table, along the dimension `specimen`."""
    names = (*tests.load_columns, "cycles", "runout")
    return xr.Dataset(
        {name: ("specimen", getattr(tests, name)) for name in names},
        {"specimen": np.arange(len(tests)), "line": ("specimen", tests.line)},
    )


def _own_dimensions(arrays: Mapping[str, Any]) -> xr.Dataset:
    return xr.Dataset(
        {name: ([f"{name}_{i}" for i in range(np.ndim(v))], v) for name, v in arrays.items()}
    )


def _checksum(groups: Mapping[str, xr.Dataset], settings: str) -> str:
    digest = hashlib.sha256(settings.encode())
    for group in sorted(groups):
        for name in sorted(map(str, groups[group].variables)):
            values = groups[group][name].values
            if values.dtype.kind in "OU":
                digest.update(json.dumps(values.tolist()).encode())
            else:
                digest.update(np.asarray(values, "<f8").tobytes())
    return digest.hexdigest()


def tests_checksum(tests: AnyTests, start: bytes = b"") -> str:
    """The SHA-256 of every test's numbers, column by column as little-endian doubles."""
    total = hashlib.sha256(start)
    for values in tests_dataset(tests).values():
        total.update(values.values.astype("<f8").tobytes())
    return total.hexdigest()


def _prefix(alone: bool, index: int) -> str:
    """A single model's groups are the usual ones. Mixed or reweighted draws take their place."""
    return "" if alone else f"candidate_{index}_"


def _groups(draws: Draws) -> dict[str, xr.Dataset]:
    stats = {name: value.ravel() for name, value in draws.stats.items()}
    return {"posterior": draws.posterior, "sample_stats": labelled(stats, draws.shape)}


def _model_settings(model: Model[Any], measure: str | None) -> dict[str, Any]:
    optional = {"users_variables": model.users_variables, "result_measure": measure}
    given = {key: value for key, value in optional.items() if value is not None}
    return model.saved()[0] | {"notes": model.notes} | given


def save(posterior: Posterior, path: PathLike) -> None:
    """Write a fit, so that `path` holds either its earlier contents or the whole fit.

    Other programs find the usual groups in it. Those of an analysis hold the mixed draws.
    """
    tests, described = posterior.recorded, []
    average = posterior.weighing and asdict(posterior.weighing)
    alone = average is None and posterior.evidence is None
    groups = _groups(posterior.draws) | {"observed_data": tests_dataset(tests)}
    for index, member in enumerate(posterior.members):
        model, draws = member.model, member.draws
        own = _groups(draws) | {
            "state": _own_dimensions(draws.state),
            "constants": _own_dimensions(model.saved()[1]),
        }
        groups |= {_prefix(alone, index) + name: group for name, group in own.items()}
        described.append(
            {
                "kind": model.kind,
                "model": _model_settings(model, posterior.result_measure),
                "sampling": asdict(draws.sampling),
                "runs": [asdict(run) for run in draws.runs],
            }
        )
    text = {name: getattr(tests, name) for name in ("unit", "source", "notes")}
    text |= {"measure": tests.measure} if isinstance(tests, FatigueTests) else {}
    text["labels"] = {name: values.tolist() for name, values in tests.labels.items()}
    several: dict[str, Any] = {"kind": "average", "average": average, "candidates": described}
    if posterior.evidence is not None:
        several["spectrum_tests"], arrays = posterior.evidence.saved()
        groups["spectrum_tests"] = _own_dimensions(arrays)
    settings = json.dumps((described[0] if alone else several) | {"tests": text})
    root = xr.Dataset(
        attrs={
            "snfield_format_version": FORMAT_VERSION,
            "snfield_version": __version__,
            "settings": settings,
            "sha256": _checksum(groups, settings),
        }
    )
    write_netcdf(xr.DataTree.from_dict({"/": root, **groups}), path)


def _encoded(contents: xr.Dataset | xr.DataTree) -> memoryview:
    # While a dask client is open, xarray would ask its cluster for a lock on the buffer, and fail.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        return contents.to_netcdf(engine=_ENGINE)


def write_netcdf(contents: xr.Dataset | xr.DataTree, path: PathLike) -> None:
    """Write a netCDF file, which is replaced whole or not at all."""
    # Building the file in memory keeps a full disk from failing inside the HDF5 library.
    data = _encoded(contents)
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def _open(path: Path) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        return _contents(path)
    except (ImportError, MemoryError):
        raise
    # HDF5 reports damage through many kinds of exception.
    except Exception as error:
        # If a sound file cannot be read either, the fault is in a library, and this raises it.
        probe = xr.DataTree.from_dict({"probe": xr.Dataset({"value": ("row", [0.0])})})
        _contents(io.BytesIO(_encoded(probe)))
        raise _damaged(path) from error


def _contents(source: Path | io.BytesIO) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
    """The attributes and the groups of a netCDF file. xarray's reader is slower."""
    with h5py.File(source, "r") as file:
        return _attributes(file), {name: _dataset(group) for name, group in file.items()}


def _attributes(part: Any) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        value = value[0] if isinstance(value, np.ndarray) and value.shape == (1,) else value
        return value.decode() if isinstance(value, bytes) else value

    return {name: plain(part.attrs[name]) for name in part.attrs if not _OF_HDF5.match(name)}


def _dataset(group: Any) -> xr.Dataset:
    arrays = dict(group.items())
    names, variables = {array.id: name for name, array in arrays.items()}, {}
    for name, array in arrays.items():
        if not array.is_scale:
            dims = [names[dim[0].id] for dim in array.dims]
        elif b"not a netCDF variable" in array.attrs["NAME"]:
            continue
        else:
            dims = [name]
        values = array.asstr()[...] if h5py.check_string_dtype(array.dtype) else array[...]
        variables[name] = (
            dims,
            values.astype(str) if values.dtype == object else values,
            _attributes(array),
        )
    return xr.decode_cf(xr.Dataset(variables, attrs=_attributes(group)), decode_times=False).load()


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is truncated, damaged, or not a saved fit. Restore it from a copy, or fit again."
    )


def restore(path: PathLike) -> Posterior:
    """Read what `save` wrote."""
    path = Path(path)
    attrs, groups = _open(path)
    version, text = attrs.get("snfield_format_version"), attrs.get("settings")
    if not isinstance(version, int | np.integer):
        raise _damaged(path)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer snfield; this one reads up to "
            f"version {FORMAT_VERSION}. Upgrade snfield."
        )
    try:
        intact = isinstance(text, str) and _checksum(groups, text) == attrs.get("sha256")
    except (TypeError, ValueError):
        intact = False
    if not intact:
        raise _damaged(path)

    settings = json.loads(str(text))
    average, models = settings.get("average"), settings.get("candidates", [settings])
    if any(model["kind"] not in MODELS for model in models):
        raise InputError(f"{path} holds a kind of fit from a newer snfield. Upgrade snfield.")
    arrays = {
        group: {str(name): value.values[()] for name, value in dataset.items()}
        for group, dataset in groups.items()
    }
    table: Any = FatigueTests if "stress_range" in arrays["observed_data"] else MultiaxialTests
    table = StrainTests if "strain_amplitude" in arrays["observed_data"] else table
    described = settings["tests"]
    tests = table(
        **arrays["observed_data"],
        **{name: described[name] for name in ("measure",) if name in described},
        line=groups["observed_data"]["line"].values,
        unit=described["unit"],
        source=described["source"],
        notes=tuple(described["notes"]),
        labels={name: np.array(v, dtype=object) for name, v in described["labels"].items()},
    )
    members = []
    for index, model in enumerate(models):
        own = _prefix("candidates" not in settings, index)
        draws = Draws(
            arrays[f"{own}state"],
            groups[f"{own}posterior"],
            arrays[f"{own}sample_stats"],
            Sampling(**model["sampling"]),
            tuple(Convergence(**run) for run in model["runs"]),
        )
        saved, users = model["model"], model["model"].get("users_variables")
        restored = replace(
            MODELS[model["kind"]].restored(tests, saved, arrays[f"{own}constants"]),
            notes=tuple(saved["notes"]),
            users_variables=None if users is None else tuple(users),
        )
        members.append(member_of(restored, draws))
    posterior = Posterior.of(*members, weighing=Weighing(**average) if average else None)
    if tested := settings.get("spectrum_tests"):
        evidence = SpectrumEvidence.restored(tested, arrays["spectrum_tests"])
        posterior = posterior.with_evidence(evidence)
    return replace(posterior, result_measure=saved.get("result_measure"))


def opened(path: PathLike) -> Posterior:
    """`restore`, with a warning if the fit's sampling did not converge."""
    if not (posterior := restore(path)).converged:
        warnings.warn(posterior.diagnostics.findings[0], ConvergenceWarning, stacklevel=3)
    return posterior


def trace_groups(posterior: Posterior) -> dict[str, xr.Dataset]:
    """The groups of an ArviZ trace."""
    tests, observed = posterior.recorded, tests_dataset(posterior.recorded)
    random = np.random.default_rng([posterior.seed, 1])

    def of_tests(cycles: Floats, shape: tuple[int, int]) -> xr.Dataset:
        return labelled({"cycles": cycles}, shape, "specimen").assign_coords(observed.coords)

    def predicted(field: Field, shape: tuple[int, int]) -> xr.Dataset:
        lives = field.at_tests(Lives.life, random.uniform(1e-16, 1, (len(field), len(tests))))
        return of_tests(as_recorded(lives, stop_counts(tests)), shape)

    with np.errstate(all="ignore"):
        simulated = {
            "posterior_predictive": predicted(posterior.field, posterior.shape),
            "prior": posterior.prior_variables(),
            "prior_predictive": predicted(posterior.prior_field, (1, PRIOR_DRAWS)),
        }
    likelihood = arviz_versions.without_ties(posterior.log_likelihood())
    return {
        **{name: group.copy(deep=True) for name, group in _groups(posterior.draws).items()},
        **simulated,
        "log_likelihood": of_tests(likelihood, posterior.shape),
        # ArviZ would take every variable here for an observation.
        "observed_data": observed.set_coords([*tests.load_columns, "runout"]),
    }
