"""Sampling a target with nutpie's NUTS, checking convergence, and retrying more strictly."""

import ctypes
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from snfield.posterior.arviz_versions import quiet_import

with quiet_import():
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    from snfield.bayes.gradient import Density, ValueAndGradient
    from snfield.bayes.mode import Frame, laplace

from snfield.checks import Floats
from snfield.model.target import Sampling, Target
from snfield.posterior.diagnostics import MIN_ESS, Convergence, check_convergence
from snfield.posterior.draws import Draws, Variables

#: Chains start this many posterior standard deviations apart, so that R-hat means something.
_START_SPREAD = 1.0
#: A start may lie this far below the mode in log density, per dimension. Further out, the
#: Weibull's exp(z) can strand a chain.
_START_DROP = 5.0
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "tree_depth": "depth",
}

#: A short run whose draws only set the frame of the real one.
_PILOT: dict[str, Any] = {"chains": 2, "tune": 80, "draws": 170, "target_accept": 0.8}
_RETRIES = 2
#: A retry rejects half as many steps, or after divergences this many times fewer.
_STRICTER = 6
#: After slow mixing, a retry's chains gain this many times their first length.
_LONGER = 2
#: Healthy trajectories have under 32 steps. The cap bounds the time that a hopeless fit takes.
_MAX_TREE_DEPTH = 7
#: After a retry that ends above this R-hat, another would not help.
_HOPELESS_RHAT = 1.3


def _start(density: Density, frame: Frame, seed: Any) -> Floats:
    evaluate = density.evaluator(frame.origin, frame.axes)
    lowest = evaluate(np.zeros(density.size))[0] - _START_DROP * density.size
    z = _START_SPREAD * np.random.default_rng(seed).normal(size=density.size)
    while not evaluate(z)[0] >= lowest and np.abs(z).max() > 1e-6:
        z /= 2
    return z


def _worker_evaluator(density: Density, frame: Frame) -> ValueAndGradient:
    # nutpie calls from a thread of its own, for which Python would build and discard a thread
    # state around every gradient. Holding on to it halves the time, for a few kilobytes per run.
    ctypes.pythonapi.PyGILState_Ensure()
    return density.evaluator(frame.origin, frame.axes)


def _run(
    density: Density, frame: Frame, sampling: Sampling, length: int, progress: bool
) -> tuple[Floats, dict[str, np.ndarray]]:
    """A run that is `length` times longer than the settings say, and thinned to match."""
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
        maxdepth=_MAX_TREE_DEPTH,
        seed=sampling.seed,
        # Each gradient holds the interpreter's lock, so more threads would only queue for it.
        cores=1,
        progress_bar=progress,
        save_warmup=False,
        # A blocking call would answer Ctrl-C with the draws so far, as if it had finished.
        blocking=False,
    )
    try:
        trace = running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise
    found = trace["sample_stats"]
    stats = {ours: found[theirs].values[:, ::length] for ours, theirs in _STATISTICS.items()}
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


def sample(
    target: Target, sampling: Sampling, *, progress: bool, name: Callable[[Floats], Variables]
) -> Draws:
    """Draws of a target. `name` turns (chain, draw, position) arrays into variables."""
    density = Density(target)
    frame = laplace(target, density)
    pilot = replace(sampling, **_PILOT)
    frame = frame.refined(density, _run(density, frame, pilot, 1, progress=False)[0])
    runs: list[Convergence] = []
    # So few draws cannot reach the effective size, however strictly they are sampled.
    worth_retrying = sampling.retry and sampling.chains * sampling.draws > MIN_ESS
    settings, length = sampling, 1
    for _ in range(1 + _RETRIES * worth_retrying):
        positions, stats = _run(density, frame, settings, length, progress)
        variables = name(positions)
        found = check_convergence(variables.posterior, stats["diverging"])
        _verify(target, positions[:, -1], stats["lp"][:, -1], converged=found.ok)
        runs.append(replace(found, target_accept=settings.target_accept, thinning=length))
        if found.ok or (len(runs) > 1 and found.max_rhat > _HOPELESS_RHAT):
            break
        frame = frame.refined(density, positions)
        rejected = (1 - settings.target_accept) / (_STRICTER if found.divergences else 2)
        settings = replace(settings, target_accept=1 - rejected)
        if not replace(found, divergences=0).ok:
            length += _LONGER
    return Draws(*variables, stats, sampling, tuple(runs))
