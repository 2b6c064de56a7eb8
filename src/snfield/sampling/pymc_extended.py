"""Sampling a PyMC model that the user has extended: in the fast coordinates, or else compiled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import local_remove_check_parameter, replace_rvs_by_values
from pytensor import function
from pytensor.compile.mode import Mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import graph_replace
from pytensor.graph.rewriting.basic import MergeOptimizer, in2out
from pytensor.graph.traversal import graph_inputs

from snfield.core.arrays import using
from snfield.errors import InputError
from snfield.model.base import SHIFT, State, unshifted
from snfield.model.uniaxial import UniaxialModel
from snfield.sampling.draws import Sampling
from snfield.sampling.labels import labels_of
from snfield.sampling.pymc_models import own_variables, part_of
from snfield.sampling.target import Data, Target, target_of, uniaxial_target
from snfield.sampling.tensors import TensorBackend
from snfield.support.checks import Floats
from snfield.support.trees import mapped

#: Interpreted, since the graphs are run too seldom to repay a compiler.
_INTERPRETED = Mode("py", "None")


@dataclass(frozen=True, kw_only=True, eq=False)
class ExtendedTarget(Target):
    """The position is that of the model's own target, and then the user's free variables."""

    #: The model's log density as a PyTensor graph of the position.
    graph: Any
    #: Of one position: the log density; and the shift and the user's variables, by name.
    interpreted: Callable[[Floats], float]
    extras: Callable[[Floats], dict[str, np.ndarray]]
    own_size: int

    def log_density(self, positions: Floats) -> Floats:
        with np.errstate(all="ignore"):
            total = np.array([self.interpreted(row) for row in positions])
        return np.where(np.isfinite(total), total, -np.inf)

    def state(self, positions: Floats) -> dict[str, Floats]:
        """The model's variables and the shift, and the user's under their names with a dot."""
        flat = positions.reshape(-1, positions.shape[-1])
        rows = [self.extras(row) for row in flat]
        found = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return {**self.place(flat[:, : self.own_size], _shifted(self.data, found))[0], **found}


def _shifted(data: Data, state: State) -> Data:
    return data._replace(tests=replace(data.tests, stress=unshifted(data.tests.stress, state)))


def _users_values(pymc_model: pm.Model, position: Any, first: int) -> tuple[dict[Any, Any], Floats]:
    """The user's value variables as parts of the position, and where they start."""
    ours = part_of(pymc_model).names.values()
    variables = [v for v in pymc_model.free_RVs if v.name not in ours]
    if discrete := [v.name for v in variables if not v.dtype.startswith("float")]:
        raise InputError(
            f"{discrete[0]} is discrete, and fit uses NUTS alone. Sample with pm.sample, and pass "
            "the result to from_trace."
        )
    points = (
        make_initial_point_expression(
            free_rvs=variables,
            rvs_to_transforms=pymc_model.rvs_to_transforms,
            initval_strategies=pymc_model.rvs_to_initial_values,
            return_transformed=True,
        )
        if variables
        else []
    )
    points = points.outputs if isinstance(points, FunctionGraph) else points
    starts = function([], points, mode=_INTERPRETED)()
    parts = {}
    for variable, start in zip(variables, starts, strict=True):
        value = pymc_model.rvs_to_values[variable]
        part = position[first : first + start.size].reshape(start.shape)
        parts[value], first = value.type.filter_variable(part), first + start.size
    return parts, np.concatenate([[], *map(np.ravel, starts)])


def extended_target(pymc_model: pm.Model) -> ExtendedTarget:
    """The density of the whole model, the Jacobian of the coordinates included."""
    pymc_model = pymc_model.root
    model, names = part_of(pymc_model)
    own = (
        uniaxial_target(model, model.tests)
        if isinstance(model, UniaxialModel)
        else target_of(model)
    )
    labels = {
        pymc_model[names[label.name]]: (name, label) for name, label in labels_of(model).items()
    }
    transforms = {**pymc_model.rvs_to_transforms, **dict.fromkeys(labels)}
    in_values = {"rvs_to_values": pymc_model.rvs_to_values, "rvs_to_transforms": transforms}
    extras = {f".{v.name}": v for v in own_variables(pymc_model)}
    extras |= {SHIFT: pymc_model[names[SHIFT]]} if SHIFT in names else {}
    terms = transformed_conditional_logp(pymc_model.basic_RVs, **in_values)
    terms += replace_rvs_by_values(pymc_model.potentials, **in_values)
    outputs = replace_rvs_by_values(list(extras.values()), **in_values)

    position, size = pt.dvector("position"), len(own.start)
    parts, start = _users_values(pymc_model, position, size)
    shift = {SHIFT: graph_replace(outputs[-1], parts, strict=False)} if SHIFT in names else {}
    with using(TensorBackend()):
        data = mapped(lambda _, value: pt.constant(np.asarray(value, float)), own.data)
        state, log_jacobian = own.place(position[:size], _shifted(data, shift))
    for variable, (name, label) in labels.items():
        value, part = pymc_model.rvs_to_values[variable], state[name] + np.asarray(label.offset)
        parts[value] = value.type.filter_variable(part if value.ndim else part[0])
    total = pt.add(*(term.sum() for term in terms))
    total, *outputs = graph_replace([total, *outputs], parts, strict=False)
    total = total + pt.sum(log_jacobian)
    shared = [v for v in graph_inputs([total]) if isinstance(v, SharedVariable)]
    fixed: dict[Any, Any] = {
        variable: variable.type.make_constant(variable.get_value()) for variable in shared
    }
    graph = FunctionGraph(
        [position], [graph_replace(total, fixed, strict=False)], copy_inputs=False
    )
    # Where a parameter is out of range, the density is NaN, which the sampler rejects.
    in2out(local_remove_check_parameter).rewrite(graph)
    MergeOptimizer().rewrite(graph)
    of_extras = function([position], outputs, mode=_INTERPRETED, on_unused_input="ignore")
    return ExtendedTarget(
        structure=own.structure,
        log_terms=own.log_terms,
        data=own.data,
        place=own.place,
        start=np.concatenate([own.start, start]),
        tilt=np.concatenate([np.broadcast_to(own.tilt, size), 0 * start]),
        graph=graph,
        interpreted=function([position], graph.outputs[0], mode=_INTERPRETED),
        extras=lambda row: dict(zip(extras, of_extras(row), strict=True)),
        own_size=size,
    )


#: The model's own coordinates need a longer warm-up than the fast sampler's.
_LEAST_TUNE = 700


def compiled_trace(pymc_model: pm.Model, sampling: Sampling, *, progress: bool) -> Any:
    """The trace of the whole model."""
    ours = part_of(pymc_model).names.values()
    # A jittered start can strand a chain in the Weibull's exp(z).
    jittered = {variable for variable in pymc_model.root.free_RVs if variable.name not in ours}
    return nutpie.sample(
        nutpie.compile_pymc_model(pymc_model.root, jitter_rvs=jittered),
        draws=sampling.draws,
        tune=max(sampling.tune, _LEAST_TUNE),
        chains=sampling.chains,
        target_accept=sampling.target_accept,
        seed=sampling.seed,
        progress_bar=progress,
        save_warmup=False,
    )
