"""Sampling a target with nutpie's NUTS, checking convergence, and retrying more strictly."""

import ctypes
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from snfield.sampling.arviz_versions import quiet_import
from snfield.sampling.draws import PATIENCE
from snfield.sampling.retries import Budget

with quiet_import():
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


def _run(
    density: Gradient,
    frame: Frame,
    sampling: Sampling,
    effort: Effort,
    deepest: int,
    progress: bool,
) -> tuple[Floats, dict[str, np.ndarray]]:
    """The positions and statistics of one run, thinned to the draws that were asked for."""
    length = effort.length
    stepping: dict[str, Any] = {"maxdepth": _MAX_TREE_DEPTH}
    if effort.step is not None:
        depth = max(_MAX_TREE_DEPTH, int(np.ceil(np.log2(_REACH / effort.step))))
        stepping = {"maxdepth": depth, "step_size_adapt_method": str(effort.step)}
    stepping["maxdepth"] = min(stepping["maxdepth"], deepest)
    model = from_pyfunc(
        density.size,
        lambda: _worker_evaluator(density, frame),
        lambda *_: lambda z: {"z": z},
        [np.dtype(float)],
        [(density.size,)],
        ["z"],
        make_initial_point_fn=lambda seed: _start(density, frame, seed),
    )
    running = nutpie.sample(
        model,
        draws=sampling.draws * length,
        tune=sampling.tune * length,
        chains=sampling.chains,
        target_accept=sampling.target_accept,
        seed=sampling.seed,
        # Each gradient holds the interpreter's lock, so more threads would only queue for it.
        cores=1,
        progress_bar=progress,
        save_warmup=False,
        # A blocking call would answer Ctrl-C with the draws so far, as if it had finished.
        blocking=False,
        **stepping,
    )
    try:
        trace = running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise
    found = trace["sample_stats"]
    stats = {ours: found[theirs].values[:, ::length] for ours, theirs in STATISTICS.items()}
    # A divergence counts even where its draw is thinned away.
    stats["diverging"] = found["diverging"].values.reshape(*stats["lp"].shape, -1).any(axis=-1)
    z = trace["posterior"]["z"].values[:, ::length]
    return frame.origin + z @ frame.axes.T, stats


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


def attempts(
    target: Target,
    sampling: Sampling,
    *,
    progress: bool,
    report: Callable[[dict[str, Floats]], xr.Dataset],
    nodes: Any = None,
    patience: float = PATIENCE,
) -> Iterator[Draws]:
    """The draws of a first run, and then of each retry.

    `report` gives the quantities whose convergence is checked. `nodes` are as for `Gradient`, and
    `patience` as `PATIENCE`.
    """
    density = Gradient(target, nodes)
    frame = laplace(target, density)
    pilot = replace(sampling, **_PILOT)
    seconds = patience * max(np.prod(sampling.shape) / (Sampling.chains * Sampling.draws), 1.0)
    budget = Budget(seconds, density.cost * sampling.chains * (sampling.draws + sampling.tune))
    first = _run(density, frame, pilot, Effort(), budget.depth(Effort()), progress=False)[0]
    frame = frame.refined(density, first)
    runs: list[Convergence] = []
    # So few draws cannot reach the effective size, however strictly they are sampled.
    worth_retrying = sampling.retry and sampling.chains * sampling.draws > MIN_ESS
    effort: Effort | None = Effort()
    while effort is not None:
        positions, stats = _run(density, frame, sampling, effort, budget.depth(effort), progress)
        state = target.state(positions)
        posterior = report(state)
        found = check_convergence(posterior, stats["diverging"])
        _verify(target, positions[:, -1], stats["lp"][:, -1], converged=found.ok)
        accept = sampling.target_accept
        runs.append(replace(found, target_accept=accept, step=effort.step, thinning=effort.length))
        yield Draws(state, posterior, stats, sampling, tuple(runs))
        step = effort.step or float(np.median(stats["step_size"]))
        steps = float(stats["n_steps"].mean())
        budget.spend(effort, steps)
        wanted = next_effort(runs, step) if worth_retrying else None
        # Trajectories keep their length, so a finer step makes more of them.
        effort = wanted and budget.affordable(
            wanted, effort, steps * step / (wanted.step or step), step / FINER
        )
        if effort is not None:
            frame = frame.refined(density, positions)


def sample(target: Target, sampling: Sampling, **options: Any) -> Draws:
    """The last of the `attempts`, whose keywords it takes."""
    return deque(attempts(target, sampling, **options), maxlen=1).pop()
