"""Predicting withheld tests of real campaigns: long lives, from six tests, and other ratios.

`--method` is fit, analyse, or bare (analyse with neither the material nor a static strength).
An analysis uses priors learned without the campaign's own source.
"""

import json

import corpus
import learn_priors
from campaigns import arguments, run_jobs, show

import snfield as sn
from snfield.model import learned


def case(folder, method, task, name, populations):
    campaign = corpus.campaigns(folder)[name]
    hidden = corpus.withheld(campaign, task)
    kept, unseen = campaign.tests.select(~hidden), campaign.tests.select(hidden)
    learned.POPULATIONS.update(json.loads(populations))
    if method == "fit":
        fit = sn.fit(kept, **campaign.strengths, seed=5, progress=False)
    else:
        given = {} if method == "bare" else campaign.strengths | {"material": campaign.material}
        fit = sn.analyse(kept, **given, seed=5, progress=False)
    row = {"task": task, "name": name, "material": campaign.material}
    row["converged"] = fit.diagnostics.ok
    row["lost a candidate"] = "would have had" in str(fit.diagnostics)
    row |= corpus.scores(fit, unseen)
    return row | ({"lines": corpus.lines_error(kept, unseen)} if task == "middle" else {})


if __name__ == "__main__":
    options = arguments(__doc__, data=True, method="analyse", tasks=",".join(corpus.TASKS))
    numbers = {}
    if options.method != "fit":
        numbers = learn_priors.without_own_source(learn_priors.gathered(options), options)
    jobs = [
        (str(options.data), options.method, task, name, json.dumps(numbers.get(name, {})))
        for task, name in corpus.cases(options.data)
        if task in options.tasks.split(",")
    ]
    show(corpus.summary(run_jobs(case, jobs, options)), options.method)
