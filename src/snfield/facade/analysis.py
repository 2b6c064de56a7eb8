"""The best answer that the tests support: several models, weighed."""

from collections.abc import Mapping
from typing import Any

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

from snfield.data import MultiaxialTests
from snfield.data.reading import read_for_results
from snfield.errors import InputError, choose
from snfield.facade.common import warned_of
from snfield.facade.fit_options import split_options, uniaxial_specification
from snfield.facade.models import is_model
from snfield.facade.multiaxial import MultiaxialFit
from snfield.facade.saved import as_fit
from snfield.facade.uniaxial import Fit
from snfield.model.candidates import candidates_of, criteria_of
from snfield.model.learned import MATERIALS, law_for
from snfield.model.structure import SCATTERS
from snfield.model.values import SENSITIVITY, STRESS_OPTIONS
from snfield.posterior.sampled import Sampled
from snfield.posterior.weighing import contest, weighed

_OTHER_MATERIAL = (
    "The criteria's priors come from smooth metal specimens, whatever the material. Welds and "
    "composites can be far weaker under combined loads, above all out of phase, than these priors "
    "allow. Test under the load path that you design for."
)


def analyse(
    tests: Any,
    *,
    material: str | None = None,
    seed: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Fit | MultiaxialFit:
    """Fit a few Weibull models, weigh them by how well they predict, and give one fit of them all.

    Its bands include the doubt about the model. It needs nothing but the tests: the priors are
    learned from real campaigns, and an ultimate strength that is not given is uncertain.

    Parameters
    ----------
    tests
        A table from `read_tests`, or anything that it takes.
    material
        "metal", "weld" or "composite" picks the priors learned for that kind of material, and
        the shape of its Haigh line. Without it, the tests weigh the shapes.
    seed
        The same seed gives the same numbers. Without one, `Fit.seed` records the one drawn.
    progress
        Whether to show which candidate is being fitted.
    **options
        The other keywords of `fit`. Those of the model hold for every candidate. `measure` is
        that of the key figures and the report, and of a column called just "stress".
        `mean_stress_sensitivity` is M from a handbook, as a number or a prior: the amplitude at
        R = −1 over that at R = 0, less 1. It carries tests at one ratio over to the others.

    Returns
    -------
    Fit
        `weights` and `candidates` give each model by name, and `diagnostics` says what was chosen
        and why. Tests with shear stress give a `MultiaxialFit`, which averages the criteria.

    Warns
    -----
    ConvergenceWarning, MethodWarning
        If no candidate converged, or with each of `Fit.diagnostics.cautions`.
    """
    posterior = analyse_quietly(tests, progress=progress, material=material, seed=seed, **options)
    return as_fit(warned_of(posterior))


def analysis_keywords(model: Mapping[str, Any]) -> dict[str, Any]:
    """The model keywords that hold for every candidate, checked and as plain data."""
    given = {"learned_priors": True} | {k: v for k, v in model.items() if v is not None}
    if (material := model.get("material")) is not None:
        choose("material", material, dict.fromkeys(MATERIALS))
    given.setdefault("mean_stress", law_for(material))
    for scatter in SCATTERS:
        try:
            table = uniaxial_specification({"scatter": scatter} | given).to_table()
        except InputError as error:
            refusal = error
        else:
            # A stress option, or M, may have come among the priors.
            moved = (*STRESS_OPTIONS, SENSITIVITY)
            return given | {k: table[k] for k in table if k in given or (k in moved and table[k])}
    raise refusal


def analyse_quietly(source: Any, *, progress: bool = False, **options: Any) -> Sampled[Any]:
    """The posterior of `analyse`, for callers that report the findings themselves."""
    if is_model(source):
        raise InputError("analyse chooses its own models. Give it the tests, or give this to fit.")
    reading, sampling, model = split_options(options)
    tests = read_for_results(source, **reading)
    if isinstance(tests, MultiaxialTests):
        keywords = {name: value for name, value in model.items() if value is not None}
        candidates, refused = criteria_of(tests, keywords | {"material": None})
        if (material := keywords.get("material")) is not None:
            choose("material", material, dict.fromkeys(MATERIALS))
            refused += [_OTHER_MATERIAL] * (material != "metal")
    else:
        keywords = analysis_keywords(model)
        candidates, refused = candidates_of(tests, keywords)
    columns = SpinnerColumn("line"), "{task.description}", TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), disable=not progress) as bar:
        task = bar.add_task("")
        entrants = contest(candidates, sampling, lambda text: bar.update(task, description=text))
    return weighed(entrants, keywords, refused)
