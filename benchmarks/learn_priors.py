"""Derive the learned priors from real campaigns, by empirical Bayes.

Each campaign is fitted once under the default priors. A population's numbers then maximise the
campaigns' marginal likelihood, which is the mean of new over old prior among each one's draws.
"""

import json
from concurrent.futures import ProcessPoolExecutor
from importlib.resources import files

import corpus
import numpy as np
from campaigns import arguments, run_jobs
from scipy import optimize, special

import snfield as sn
from snfield.model import density
from snfield.model.angles import AngleProcess, stretched
from snfield.model.default_priors import DRIFTS
from snfield.model.learned import MATERIALS
from snfield.model.structure import Parameters
from snfield.posterior.uniaxial import uniaxial_posterior

#: A course is a polygon over the stretched angles of these ratios. It is zero at R = -1, and
#: level beyond both ends.
RATIOS = (10, -3, -1, -0.5, 0, 0.5)
ANGLES = stretched(sn.core.haigh_angle(RATIOS))
COURSES = ("strength", "slope")
#: How far, beforehand, the slope of a course may be from zero and from its neighbour's, per radian.
STEEPNESS, BEND = 0.5, 0.4
#: The standard deviation, beforehand, of the logarithm of a drift's scale.
DRIFT_SD = 0.7
#: The drift is made this much wider than it is about the fitted courses, which are uncertain too.
WIDER = 1.25
#: A material's levels are drawn towards those of all campaigns: the centres with this standard
#: deviation, and the scales with this on their logarithm.
CENTRE_SD, SCALE_SD = 0.3, 0.2
#: About how many parameters the bends of both courses add, given those priors.
BEND_COST = 3.0
KEPT_DRAWS = 1000
#: For scoring, the sources are left out in this many parts.
PARTS = 8


def limit_of_upper_part(p, tests):
    """The limit's variable, had only the shorter two thirds of the failures been tested.

    That variable is relative to the strength at a campaign's own long lives. Published campaigns
    mostly run down to the limit, and a prior from them alone would promise it to all others too.
    """
    log_cycles = np.sort(np.log(tests.cycles[~tests.runout]))
    upper = log_cycles[: -(-2 * len(log_cycles) // 3)]
    chord = p.chord(p.site("knot"))
    floor = chord.low * special.expit(p.state["limit"])
    rate = np.log((chord.high - floor) / (chord.low - floor)) / (chord.log_long - chord.log_short)
    return (p.state["limit"] - rate * (chord.log_long - upper.mean() - upper.std())).mean(axis=1)


def evidence(folder, name):
    """What a campaign says: draws of each level and of the knots, with their log default prior."""
    campaign, row = corpus.campaigns(folder)[name], {"name": name, "levels": {}, "knots": {}}
    for scatter in ("life", "strength"):
        fit = sn.fit(campaign.tests, **campaign.strengths, scatter=scatter, seed=5, progress=False)
        posterior = uniaxial_posterior(fit)
        setup = posterior.statement.setup
        state = {k: v[:: len(v) // KEPT_DRAWS] for k, v in posterior.draws.state.items()}
        p = Parameters(setup.specification.model, state, setup.constants)
        labels = {"scatter": f"scatter in {scatter}"}
        labels |= {"slope": "slope", "limit": "limit"} if scatter == "strength" else {}
        for variable, label in labels.items():
            row["levels"][label] = [
                state[variable].mean(axis=1).tolist(),
                density.log_level(p, variable).tolist(),
            ]
    row["levels"]["limit"].append(limit_of_upper_part(p, campaign.tests).tolist())
    if len(setup.knots) > 1:
        row["angles"] = sn.core.haigh_angle(setup.knots).tolist()
        for variable in COURSES:
            old = -density.drift_penalty(p, variable)
            row["knots"][variable] = [state[variable].tolist(), old.tolist()]
    return row


def gathered(options):
    """Each campaign with its evidence. Those of the set `groups` mix several materials."""
    every = corpus.campaigns(str(options.data))
    jobs = [(str(options.data), name) for name, c in every.items() if c.set != "groups"]
    rows = run_jobs(evidence, jobs, options).to_dict("records")
    for row in rows:
        for part in ("levels", "knots"):
            row[part] = {name: tuple(map(np.array, pair)) for name, pair in row[part].items()}
    return [(every[row["name"]], row) for row in rows]


def level(rows, label, pooled=None):
    """The centre and scale of a level's Student-t prior."""
    values, old, *other = np.array([row["levels"][label] for row in rows]).swapaxes(0, 1)

    def log_prior(x, at):
        return density.log_student((at - x[0]) / np.exp(x[1])) - x[1]

    def best(log_evidence):
        def loss(x):
            away = [0.0, 0.0] if pooled is None else x - [pooled[0], np.log(pooled[1])]
            return np.sum(np.square(np.divide(away, [CENTRE_SD, SCALE_SD]))) / 2 - log_evidence(x)

        return optimize.minimize(loss, [values.mean(), 0.0]).x

    x = best(lambda x: special.logsumexp(log_prior(x, values) - old, axis=1).sum())
    if other:
        # Each campaign counts half as it is, and half as its upper part.
        weights = special.softmax(log_prior(x, values) - old, axis=1) / 2
        x = best(lambda x: np.sum(weights * log_prior(x, np.array([values, *other]))))
    return [x[0], np.exp(x[1])]


def haigh(rows):
    """The courses and the scales of the drift about them.

    The courses bend only if that gains more than it costs, by Akaike.
    """
    rows, steps = [row for row in rows if row["knots"]], len(ANGLES) - 1
    precisions = [AngleProcess(np.array(row["angles"]), stretch=True).precision for row in rows]

    def named(x):
        heights = np.cumsum(np.insert(x[2:].reshape(-1, steps) * np.diff(ANGLES), 0, 0, 1), axis=1)
        courses = (heights - heights[:, [RATIOS.index(-1)]]).tolist()
        return {
            "angles": ANGLES.tolist(),
            "drifts": dict(zip(COURSES, np.exp(x[:2]), strict=True)),
            "courses": dict(zip(COURSES, courses, strict=True)),
        }

    def log_evidence(row, precision, numbers):
        contrasts, total = len(precision) - 1, 0.0
        for name, (values, old) in row["knots"].items():
            scale, freedom = numbers["drifts"][name], DRIFTS[name].degrees_of_freedom
            rest = values - np.interp(
                stretched(np.array(row["angles"])), ANGLES, numbers["courses"][name]
            )
            size = (rest @ precision * rest).sum(axis=1) / scale**2
            new = -contrasts * np.log(scale) - (freedom + contrasts) / 2 * np.log1p(size / freedom)
            total = total + new - old
        return special.logsumexp(total)

    usual = np.array([*(np.log(DRIFTS[name].scale) for name in COURSES), *np.zeros(2 * steps)])

    def loss(x):
        slopes, numbers = x[2:].reshape(-1, steps), named(x)
        scores = [(x - usual)[:2] / DRIFT_SD, slopes / STEEPNESS, np.diff(slopes) / BEND]
        fit = sum(log_evidence(*pair, numbers) for pair in zip(rows, precisions, strict=True))
        return sum(np.sum(z**2) for z in scores) / 2 - fit

    def straight(x):
        return np.repeat(x, [1, 1, steps, steps])

    best = optimize.minimize(loss, usual, method="L-BFGS-B").x
    plain = straight(optimize.minimize(lambda x: loss(straight(x)), usual[:4]).x)
    numbers = named(best if loss(plain) - loss(best) > BEND_COST else plain)
    return numbers | {"drifts": {name: WIDER * scale for name, scale in numbers["drifts"].items()}}


def static_margin(campaigns):
    """The mean and the root mean square of ln(ultimate strength / highest peak), where known."""
    known = [c for c in campaigns if set(c.known) == {"ultimate_strength"}]
    logs = [np.log(c.known["ultimate_strength"] / c.tests.stress("peak").max()) for c in known]
    # The standard deviation would leave too thin a tail for tests at long lives alone.
    return [np.mean(logs), np.sqrt(np.mean(np.square(logs)))]


def populations(pairs):
    """The numbers for any material, and for each one."""
    rows = [row for _, row in pairs]
    levels = {label: level(rows, label) for label in rows[0]["levels"]}
    margin = static_margin([campaign for campaign, _ in pairs])
    found = {"any": {"levels": levels, "haigh": haigh(rows), "static margin": margin}}
    # Courses of their own for welds predict other sources' welds worse than shared ones do.
    metallic = haigh([row for campaign, row in pairs if campaign.material != "composite"])
    for material in MATERIALS:
        own = [row for campaign, row in pairs if campaign.material == material]
        found[material] = {
            "levels": {label: level(own, label, levels[label]) for label in levels},
            "haigh": haigh(own) if material == "composite" else metallic,
            "static margin": margin,
        }
    return json.loads(json.dumps(found), parse_float=lambda text: round(float(text), 3))


def without_own_source(pairs, options):
    """For each campaign by name: the numbers learned from the other sources alone."""
    sources = sorted({campaign.fold for campaign, _ in pairs})
    part = {source: index % PARTS for index, source in enumerate(sources)}
    others = [[pair for pair in pairs if part[pair[0].fold] != index] for index in range(PARTS)]
    with ProcessPoolExecutor(options.workers) as pool:
        numbers = list(pool.map(populations, others))
    return {campaign.name: numbers[part[campaign.fold]] for campaign, _ in pairs}


if __name__ == "__main__":
    numbers = populations(gathered(arguments(__doc__, data=True)))
    lines = [f"{json.dumps(name)}: {json.dumps(part)}" for name, part in numbers.items()]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    (files("snfield.model") / "learned.json").write_text(text, "utf-8")
    print(text)
