"""Simulation-based calibration: with fixed priors, the truth's rank among the draws is uniform.

The priors are those of one pilot campaign, with standard deviations narrowed so that simulated
lives stay testable. Each replicate draws its truth from them, and is fitted under them.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from calibration import RATIOS, ULTIMATE, draw_truth, simulate_campaign
from campaigns import arguments, run_jobs, show
from scipy import stats

from snfield.model.density import prior_state
from snfield.model.preparation import prepare
from snfield.model.specification import Specification
from snfield.posterior.fitting import sampled
from snfield.posterior.lives import Lives
from snfield.posterior.uniaxial_draws import UniaxialDraws
from snfield.sampling.draws import Sampling

NARROWED = {"strength": 0.1, "slope": 0.2, "scatter": 0.4}
STOP = 1e7


def quantities(field, level):
    at = np.array([0.1])
    values = {
        "5 % life": field.evaluate(Lives.life, at, level, 0.05),
        "5 % strength": field.evaluate(Lives.strength, at, 1e6, 0.05),
    }
    return {name: value[:, 0] for name, value in (values | field.parameters.state).items()}


def replicate(seed):
    pilot = simulate_campaign(draw_truth(np.random.default_rng(0), "right", RATIOS[3]), 36, 0.0, 0)
    model = prepare(Specification(ultimate_strength=ULTIMATE), pilot)
    priors = {k: v._replace(sd=NARROWED.get(k, v.sd)) for k, v in model.constants.priors.items()}
    model = replace(model, constants=replace(model.constants, priors=priors))
    prior = UniaxialDraws(
        model=model, state=prior_state(model, np.random.default_rng(seed)), seed=seed
    )
    truth, random = prior.select(np.array([0])), np.random.default_rng([seed, 2])
    shares = random.random(len(pilot))
    lives = truth.evaluate(Lives.life, pilot.stress_ratio, pilot.stress_range, shares)[0]
    tests = replace(pilot, cycles=np.minimum(lives, STOP), runout=lives > STOP)
    fit = sampled(replace(model, tests=tests), Sampling(seed=seed))
    true, drawn = (
        quantities(field, pilot.stress_range[1]) for field in (truth, fit.leading.fitted)
    )
    # Infinite lives tie, and a tie takes a random place.
    ranks = {
        name: np.mean(drawn[name] < value) + random.random() * np.mean(drawn[name] == value)
        for name, value in true.items()
    }
    return ranks | {"converged": fit.diagnostics.ok}


if __name__ == "__main__":
    options = arguments(__doc__, replicates=2000)
    table = run_jobs(replicate, [(seed,) for seed in range(options.replicates)], options)
    rows = [
        {
            "quantity": name,
            "ranks by fifths": " ".join(map(str, np.histogram(ranks, 5, (0, 1))[0])),
            "mean rank": round(ranks.mean(), 3),
            "Kolmogorov-Smirnov p": round(stats.kstest(ranks, "uniform").pvalue, 3),
        }
        for name, ranks in table.drop(columns="converged").items()
    ]
    show(pd.DataFrame(rows), f"{table['converged'].sum()} of {len(table)} fits converged")
