"""A report's summary, without the cost of rendering its page."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from stochhydro import __version__
from stochhydro.models import model_name
from stochhydro.models.base import Fit
from stochhydro.report import writing


def summary_of(fit: Fit, questions: Mapping[str, Any]) -> Any:
    """What `report.write` puts into summary.json."""
    asked, seed = writing.check_questions(fit.model, questions), fit.sampling.seed
    checks, page = fit.check(), writing._builder(fit.model).build(fit, asked, seed)
    return writing._for_json(
        {
            "stochhydro_version": __version__,
            "model": {"name": model_name(fit.model), **fit.model.options()},
            "sampling": fit.sampling.stored(),
            "seed": seed,
            **page.facts,
            "questions": asdict(asked),
            "answers": {
                item.key: {"question": item.question, "text": item.text, **item.figures}
                for item in page.answers
            },
            "parameters": fit.summary().to_dict("index"),
            "checks_passed": checks["passed"].all(),
            "checks": checks.to_dict("index"),
            "notes": fit.notes,
        }
    )
