"""The links beside a report that is being served."""

import base64
from dataclasses import dataclass
from urllib.parse import urlencode

from tardiq_service.pages.report import Report


@dataclass(frozen=True)
class ReportLinks:
    saved: str
    """The report as one file. It is inside the link, since the server keeps no one-off file."""
    what_if: str | None
    """From the service's root. None where the estimate gives no model to extrapolate from."""


def links_of(report: Report) -> ReportLinks:
    saved = f"data:text/html;base64,{base64.b64encode(report.as_file().encode()).decode()}"
    estimate = report.estimate
    if estimate.fitted_model is None:
        return ReportLinks(saved, None)
    carried = {
        "title": report.title,
        "verdict": estimate.verdict,
        "time_unit": estimate.time_unit or "",
        "opens_at": estimate.clock.opens_at if estimate.clock else "",
        "fitted_model": estimate.fitted_model.model_dump_json(exclude_defaults=True),
    }
    return ReportLinks(saved, f"what-if?{urlencode(carried)}")
