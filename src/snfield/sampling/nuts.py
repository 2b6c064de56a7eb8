"""Sampling a target with nutpie's NUTS, checking convergence, and retrying more strictly."""

import ctypes
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from snfield.sampling.draws import PATIENCE
from snfield.sampling.retries import Budget
from snfield.support.importing import deferred, uncollected
from snfield.support.parallel import in_parallel
from snfield.support.text import announcer

# nutpie imports ArviZ and pyplot, but needs them only to wrap its draws.
with uncollected(), deferred("arviz"):
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    from snfield.sampling.gradient import Gradient, ValueAndGradient
    from snfield.sampling.mode import Frame, laplace

from snfield.sampling.convergence import MIN_ESS, Convergence, check_convergence
from snfield.sampling.draws import Draws, Sampling
from snfield.sampling.retries import FINER, Effort, next_effort
from snfield.sampling.target import Target
from snfield.support.checks import Floats

#: Chains start this many posterior standard deviations apart, so that R-hat means something.
_START_SPREAD = 1.0
#: A start may lie this far below the mode in log density, per dimension. Further out, the
#: Weibull's exp(z) can strand a chain.
_START_DROP = 5.0
_STARTS = 20
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "tree_depth": "depth",
}

#: A short run whose draws only set the frame of the real one.
_PILOT: dict[str, Any] = {"chains": 2, "tune": 80, "draws": 170, "target_accept": 0.8}
#: Healthy trajectories have under 32 steps. The cap bounds the time that a hopeless fit takes.
_MAX_TREE_DEPTH = 7
#: With a fixed, fine step, trajectories may still be this many standard deviations long.
_REACH = 8.0


def _start(density: Gradient, frame: Frame, seed: Any) -> Floats:
    """Of some random starts, the one whose gradient is most even.

    nutpie takes its first metric from that gradient. Where a component nearly vanishes, the steps
    along it are huge, and a chain whose step is fixed never gets going.
    """
    evaluate = density.evaluator(frame.origin, frame.axes)
    lowest = evaluate(np.zeros(density.size))[0] - _START_DROP * density.size
    starts = _START_SPREAD * np.random.default_rng(seed).normal(size=(_STARTS, density.size))
    for z in starts:
        while not evaluate(z)[0] >= lowest and np.abs(z).max() > 1e-6:
            z /= 2
    with np.errstate(all="ignore"):
        unevenness = [np.abs(np.log(np.abs(evaluate(z)[1]))).max() for z in starts]
    return starts[np.argsort(unevenness)[0]]


def _worker_evaluator(density: Gradient, frame: Frame) -> ValueAndGradient:
    # nutpie calls from a thread of its own, for which Python would build and discard a thread
    # state around every gradient. Holding on to it halves the time, for a few kilobytes per run.
    ctypes.pythonapi.PyGILState_Ensure()
    return density.evaluator(frame.origin, frame.axes)


def _chain(density: Gradient, frame: Frame, seed: int, **settings: Any) -> dict[str, np.ndarray]:
    """One chain's z and statistics after its warm-up."""
    model = from_pyfunc(
        density.size,
        lambda: _worker_evaluator(density, frame),
        lambda *_: lambda z: {"z": z},
        [np.dtype(float)],
        [(density.size,)],
        ["z"],
        make_initial_point_fn=lambda seed: _start(density, frame, seed),
    )
    # A blocking call would answer Ctrl-C with the draws so far, as if it had finished.
    quietly: dict[str, Any] = {"progress_bar": False, "blocking": False, "return_raw_trace": True}
    running = nutpie.sample(model, chains=1, cores=1, seed=seed, **quietly, **settings)
    try:
        (draws,), (statistics,) = running.wait().get_arrow_trace()
    except KeyboardInterrupt:
        running.cancel()
        raise
    found = {ours: statistics.column(theirs).to_numpy() for ours, theirs in STATISTICS.items()}
    found["z"] = np.reshape(draws.column("z").to_pylist(), (-1, density.size))
    return {name: np.asarray(values)[settings["tune"] :] for name, values in found.items()}


def _run(
    density: Gradient, frame: Frame, sampling: Sampling, effort: Effort, deepest: int
) -> tuple[Floats, dict[str, np.ndarray]]:
    """The positions and statistics of one run, thinned to the draws that were asked for."""
    length = effort.length
    settings: dict[str, Any] = {"maxdepth": _MAX_TREE_DEPTH}
    if effort.step is not None:
        depth = max(_MAX_TREE_DEPTH, int(np.ceil(np.log2(_REACH / effort.step))))
        settings = {"maxdepth": depth, "step_size_adapt_method": str(effort.step)}
    settings["maxdepth"] = min(settings["maxdepth"], deepest)
    settings |= {"draws": sampling.draws * length, "tune": sampling.tune * length}
    chain = partial(_chain, density, frame, target_accept=sampling.target_accept, **settings)
    # Each chain has a seed of its own, so that it does not matter where it runs.
    seeds = np.random.SeedSequence(sampling.seed).generate_state(sampling.chains).tolist()
    chains = in_parallel([partial(chain, seed) for seed in seeds])
    found = {name: np.array([own[name] for own in chains]) for name in chains[0]}
    stats: dict[str, Any] = {name: values[:, ::length] for name, values in found.items()}
    # A divergence counts even where its draw is thinned away.
    stats["diverging"] = found["diverging"].reshape(*stats["lp"].shape, -1).any(axis=-1)
    return frame.origin + stats.pop("z") @ frame.axes.T, stats


def _verify(target: Target, positions: Floats, log_density: Floats, *, converged: bool) -> None:
    """Make sure that the sampler saw the density that the core defines, at each chain's end.

    In a run that did not converge, a chain may be stranded where rounding parts the two.
    """
    same = np.isclose(target.log_density(positions), log_density, rtol=1e-6, atol=1e-5)
    if not (same.all() if converged else same.any()):
        raise ArithmeticError(
            "The sampled density differs from the likelihood core's, so the draws were discarded. "
            "This is a defect in snfield or a library beneath it; please report it."
        )


class Retry(NamedTuple):
    """What a further run starts from: the last run's frame and positions, and what is left."""

    frame: Frame
    positions: Floats
    effort: Effort
    budget: Budget
    runs: tuple[Convergence, ...]


def run(
    target: Target,
    sampling: Sampling,
    *,
    report: Callable[[dict[str, Floats]], xr.Dataset],
    retry: Retry | None = None,
    nodes: Any = None,
    patience: float = PATIENCE,
) -> tuple[Draws, Retry | None]:
    """The draws of a first run or of a `retry`, and the next retry if one is worth making.

    `report` gives the quantities whose convergence is checked. `nodes` are as for `Gradient`, and
    `patience` as `PATIENCE`.
    """
    density = Gradient(target, nodes)
    if retry is None:
        seconds = patience * max(np.prod(sampling.shape) / (Sampling.chains * Sampling.draws), 1.0)
        budget = Budget(seconds, density.cost * sampling.chains * (sampling.draws + sampling.tune))
        frame, pilot = laplace(target, density), replace(sampling, **_PILOT)
        positions = _run(density, frame, pilot, Effort(), budget.depth(Effort()))[0]
        retry = Retry(frame, positions, Effort(), budget, ())
    frame, effort, budget = (
        retry.frame.refined(density, retry.positions),
        retry.effort,
        retry.budget,
    )
    positions, stats = _run(density, frame, sampling, effort, budget.depth(effort))
    state = target.state(positions)
    posterior = report(state)
    found = check_convergence(posterior, stats["diverging"])
    _verify(target, positions[:, -1], stats["lp"][:, -1], converged=found.ok)
    accept = sampling.target_accept
    runs = (
        *retry.runs,
        replace(found, target_accept=accept, step=effort.step, thinning=effort.length),
    )
    step = effort.step or float(np.median(stats["step_size"]))
    steps = float(stats["n_steps"].mean())
    budget.spend(effort, steps)
    # So few draws cannot reach the effective size, however strictly they are sampled.
    worth_retrying = sampling.retry and sampling.chains * sampling.draws > MIN_ESS
    wanted = next_effort(runs, step) if worth_retrying else None
    # Trajectories keep their length, so a finer step makes more of them.
    later = wanted and budget.affordable(
        wanted, effort, steps * step / (wanted.step or step), step / FINER
    )
    again = None if later is None else Retry(frame, positions, later, budget, runs)
    return Draws(state, posterior, stats, sampling, runs), again


def sample(target: Target, sampling: Sampling, *, progress: bool, **options: Any) -> Draws:
    """The draws of the last `run`, whose keywords it takes."""
    announce = announcer(progress)
    announce("Sampling")
    draws, retry = run(target, sampling, **options)
    while retry is not None:
        announce("Sampling again, more finely")
        draws, retry = run(target, sampling, retry=retry, **options)
    return draws
