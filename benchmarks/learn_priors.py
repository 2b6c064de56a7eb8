"""Derive the learned priors from real campaigns, by empirical Bayes.

Each campaign is fitted once under wide priors. A population's numbers then maximise the campaigns'
marginal likelihood, which is the mean of new over old prior among each one's draws.

Only the part "line" of learned.json is written. `fit` also uses the other parts, so they are kept
as they were released. This script finds their "levels" and "static margin" again, for scoring.
"""

import json
from concurrent.futures import ProcessPoolExecutor
from importlib.resources import files

import corpus
import numpy as np
from campaigns import arguments, run_jobs
from scipy import optimize, special, stats

import snfield as sn
from snfield.model import density, learned
from snfield.model.angles import stretched
from snfield.model.laws import LAWS
from snfield.model.learned import DRIFTS
from snfield.model.parameters import SENSITIVITY, Parameters
from snfield.posterior.posterior import posterior_of

#: The priors under which the campaigns are fitted. They let each ratio follow its own tests.
WIDE = {
    "priors": {SENSITIVITY: [-1.2, 0.7, 0.0], "compressive_exponent": [-0.7, 0.3, 0.0]},
    "departures": {"strength": 0.35, "slope": 0.3, "scatter": 0.25, "limit": 0.3},
}
#: The departures whose size is learned. Few campaigns say anything of that of the limit.
DEPARTURES = ("strength", "slope", "scatter")
#: What is believed of each learned number beforehand: its mean and its standard deviation. The
#: three of a variable are its centre, ln of its width, and how the centre moves with ln of the
#: compressive over the tensile strength.
BELIEFS = {
    SENSITIVITY: [(-1.0, 1.0), (np.log(0.5), 0.4), (0.5, 0.5)],
    "branch_ratio": [(0.0, 0.5), (np.log(0.3), 0.25), (0.5, 0.5)],
    "compressive_exponent": [(-0.6, 0.4), (np.log(0.25), 0.25), (0.0, 0.1)],
    "departures": [(np.log(0.1), 0.7), (np.log(0.15), 0.7), (np.log(0.15), 0.7)],
    "flattening": [(0.0, 0.3), (0.0, 0.3)],
}
#: The campaigns hold no plain steel, so the prior of M for metals is held wider than they suggest.
METALLIC_SENSITIVITY = [(-1.0, 1.0), (np.log(0.7), 0.15)]
#: A series at one ratio often comes from its own plate or rig. That part of a departure, which is
#: largest for the scatter, does not bend the line, so only these shares of the learned sizes are
#: kept. Laminates keep all of that of the strength, which their safety at an untested ratio needs.
#: The shares were chosen on the tasks of prediction.py.
KEPT_SHARES = {"strength": 0.8, "slope": 0.8, "scatter": 0.5, "limit": 1.0}
#: A material's numbers are drawn towards those of a wider population: the centres with this
#: standard deviation, and the scales with this on their logarithm.
CENTRE_SD, SCALE_SD = 0.3, 0.2
#: The draws that are kept of each fit, and those of them that serve the Haigh line.
KEPT_DRAWS, LINE_DRAWS = 1000, 250
#: For scoring, the sources are left out in this many parts.
PARTS = 8


def limit_of_upper_part(p, tests):
    """The limit's variable, had only the shorter two thirds of the failures been tested.

    That variable is relative to the strength at a campaign's own long lives. Published campaigns
    mostly run down to the limit, and a prior from them alone would promise it to all others too.
    """
    log_cycles = np.sort(np.log(tests.cycles[~tests.runout]))
    upper = log_cycles[: -(-2 * len(log_cycles) // 3)]
    law, knots = p.structure.law, p.constants.knots
    curve, inverse = law.curve(p, knots), law.inverse_ceiling(p, knots)
    strength = np.exp(curve.log_strength(upper.mean() + upper.std()))
    share = law.unbounded(curve.limit, inverse) / law.unbounded(strength, inverse)
    return special.logit(share.clip(1e-9, 1 - 1e-9)).mean(axis=1)


def evidence(folder, name, material):
    """What a campaign says: draws of each level and of the knots, with their log wide prior.

    It is fitted under the Haigh law of `material`, or with None under the default law.
    """
    campaign, row = corpus.campaigns(folder)[name], {"name": name, "levels": {}, "knots": {}}
    learned.POPULATIONS[material or "any"]["line"] = WIDE
    law = learned.law_for(material) if material else "smooth"
    options = campaign.strengths | {"mean_stress": law, "seed": 5, "progress": False}
    for scatter in ("life", "strength"):
        fit = sn.fit(campaign.tests, **options, scatter=scatter)
        posterior = posterior_of(fit, "uniaxial")
        model = posterior.model
        state = {k: v[:: len(v) // KEPT_DRAWS] for k, v in posterior.draws.state.items()}
        p = model.parameters(state)
        labels = {"scatter": f"scatter in {scatter}"}
        labels |= {"slope": "slope", "limit": "limit"} if scatter == "strength" else {}
        for variable, label in labels.items():
            row["levels"][label] = [
                state[variable].mean(axis=1).tolist(),
                density.log_level(p, variable).tolist(),
            ]
    row["levels"]["limit"].append(limit_of_upper_part(p, campaign.tests).tolist())
    if material and len(model.knots) > 1:
        row["ratios"] = model.knots.tolist()
        whole = state | {"strength": state["strength"] + p.structure.law.usual_strength(p)}
        for variable in DEPARTURES:
            old = -density.drift_penalty(p, variable)
            row["knots"][variable] = [whole[variable].tolist(), old.tolist()]
    return row


def gathered(options):
    """Each campaign with its evidence by scale. Those of the set `groups` mix several materials.

    The scale None is the reduced range. Campaigns of several ratios also have that of the metals'
    law, which serves any material, and laminates have that of their own law too.
    """
    every = corpus.campaigns(folder := str(options.data))
    jobs = [(folder, name, None) for name, c in every.items() if c.set != "groups"]
    several = [c for c in every.values() if c.set == "ratios"]
    jobs += [(folder, c.name, "metal") for c in several]
    jobs += [(folder, c.name, "composite") for c in several if c.material == "composite"]
    found = {}
    for job, row in zip(jobs, run_jobs(evidence, jobs, options).to_dict("records"), strict=True):
        for part in ("levels", "knots"):
            row[part] = {name: tuple(map(np.array, pair)) for name, pair in row[part].items()}
        found.setdefault(row["name"], {})[job[2]] = row
    return [(every[name], rows) for name, rows in found.items()]


def of_material(pairs, material, *, reduced=False):
    """The campaigns of a material, or of "any", with their evidence on one scale."""
    scale = None if reduced else "composite" if material == "composite" else "metal"
    own = [(c, rows) for c, rows in pairs if material in ("any", c.material)]
    return [(campaign, rows[scale]) for campaign, rows in own if scale in rows]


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


def _evidence_of_line(law, campaign, row):
    """The campaign's log marginal likelihood, as a function of the numbers of a line."""
    ratios, step = np.array(row["ratios"]), KEPT_DRAWS // LINE_DRAWS
    precision, contrasts = law.process(ratios).precision, len(ratios) - 1
    draws = {name: values[::step] for name, (values, _) in row["knots"].items()}
    old = sum(old[::step] for _, old in row["knots"].values())
    known, asymmetry = campaign.known, 0.0
    if len(known) == 2:
        asymmetry = np.log(known["compressive_strength"] / known["ultimate_strength"])
    # The line's own variables are integrated over at evenly spread points of their prior.
    count = len(law.variables)
    scores = special.ndtri(stats.qmc.Sobol(count, seed=0).random(32 if count == 1 else 256))

    def log_prior(name, size, scale):
        freedom = DRIFTS[name].degrees_of_freedom
        penalty = (freedom + contrasts) / 2 * np.log1p(size / scale**2 / freedom)
        return -contrasts * np.log(scale) - penalty

    def size(values):
        return (values @ precision * values).sum(axis=1)

    def log_evidence(numbers):
        priors = law.variables | learned.shifted(numbers["priors"], asymmetry)
        state = {
            name: (centre + sd * column)[:, None]
            for (name, (centre, sd)), column in zip(priors.items(), scores.T, strict=True)
        }
        lines = law.line(Parameters(None, state, None), sn.core.mean_ratio(ratios))
        strengths, scales = draws["strength"], numbers["departures"]
        sizes = size(strengths)[:, None] - 2 * strengths @ precision @ lines.T + size(lines)
        total = np.log(np.exp(log_prior("strength", sizes, scales["strength"])).mean(axis=1))
        places = stretched(sn.core.haigh_angle(ratios))
        slopes = draws["slope"] - learned.slope_trend(numbers.get("flattening", (0, 0)), places)
        total += log_prior("slope", size(slopes), scales["slope"])
        total += log_prior("scatter", size(draws["scatter"]), scales["scatter"])
        return special.logsumexp(total - old)

    return log_evidence


def line(material, pairs, beliefs, given=None):
    """The numbers of a material's line that have `beliefs`; the others are those `given`."""
    law, given = LAWS[learned.law_for(material)], given or {"priors": {}}
    parts = [_evidence_of_line(law, campaign, row) for campaign, row in pairs if row["knots"]]
    means, sds = np.array([belief for group in beliefs.values() for belief in group]).T

    def named(z):
        values = iter(means + sds * z)
        found = {name: [next(values) for _ in group] for name, group in beliefs.items()}
        numbers = given | {"priors": dict(given["priors"])}
        for name, own in found.items():
            if name == "departures":
                numbers[name] = WIDE[name] | dict(zip(DEPARTURES, np.exp(own), strict=True))
            elif name == "flattening":
                numbers[name] = own
            else:
                numbers["priors"][name] = [own[0], np.exp(own[1]), sum(own[2:])]
        return numbers

    def loss(z):
        return z @ z / 2 - sum(part(named(z)) for part in parts)

    start = np.zeros(len(means))
    return named(optimize.minimize(loss, start, method="L-BFGS-B", options={"ftol": 1e-4}).x)


def lines(pairs):
    """The Haigh line of each material, and that of any material."""
    of = {name: of_material(pairs, name) for name in learned.MATERIALS}
    plain = {SENSITIVITY: METALLIC_SENSITIVITY, "departures": BELIEFS["departures"]}
    laminates, metallic = line("composite", of["composite"], BELIEFS), of["metal"] + of["weld"]
    shared = line("metal", metallic, plain)
    centre, sd, _ = shared["priors"][SENSITIVITY]
    near = {SENSITIVITY: [(centre, CENTRE_SD), (np.log(sd), SCALE_SD)]}
    return {
        "any": line("any", of_material(pairs, "any"), plain, {"priors": laminates["priors"]}),
        "metal": line("metal", of["metal"], near, shared),
        "weld": line("weld", of["weld"], near, shared),
        "composite": laminates,
    }


def static_margin(campaigns):
    """The mean and the root mean square of ln(ultimate strength / highest peak), where known."""
    known = [c for c in campaigns if set(c.known) == {"ultimate_strength"}]
    logs = [np.log(c.known["ultimate_strength"] / c.tests.stress("peak").max()) for c in known]
    # The standard deviation would leave too thin a tail for tests at long lives alone.
    return [np.mean(logs), np.sqrt(np.mean(np.square(logs)))]


def levels(pairs, material, **scale):
    """A material's priors of scatter, slope and limit, drawn towards those of all campaigns."""
    every, own = ([row for _, row in of_material(pairs, m, **scale)] for m in ("any", material))
    pooled = {label: level(every, label) for label in every[0]["levels"]}
    return pooled if material == "any" else {k: level(own, k, pooled[k]) for k in pooled}


def populations(pairs):
    """The numbers for any material, and for each one."""
    found = {}
    for material, numbers in lines(pairs).items():
        shares = KEPT_SHARES | ({"strength": 1.0} if material == "composite" else {})
        departures = {name: shares[name] * size for name, size in numbers["departures"].items()}
        found[material] = learned.POPULATIONS[material] | {
            "levels": levels(pairs, material, reduced=True),
            "static margin": static_margin([campaign for campaign, _ in pairs]),
            "line": numbers | {"departures": departures, "levels": levels(pairs, material)},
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
    numbers = {k: learned.POPULATIONS[k] | {"line": part["line"]} for k, part in numbers.items()}
    rows = [f"{json.dumps(name)}: {json.dumps(part)}" for name, part in numbers.items()]
    text = "{\n" + ",\n".join(rows) + "\n}\n"
    (files("snfield.model") / "learned.json").write_text(text, "utf-8")
    print(text)
