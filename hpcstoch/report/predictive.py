"""The section that says what a predictive answer is, in the report of any study that has one."""

from hpcstoch.engine.wording import PREDICTIVE_FLOWS
from hpcstoch.report.content import Section
from hpcstoch.report.evidence import Evidence


def predictive_sections(evidence: Evidence) -> list[Section]:
    places = evidence.summary.get("sites", {"": evidence.summary}).values()
    if not (evidence.settings.get("predictive") or any("predictive" in place for place in places)):
        return []
    paragraphs = [
        "A fitted model takes the record's mean and variation to be the river's own. But a record of some decades does "
        "not settle those, and rivers swing more slowly than it can show. So real years break a fitted model's limits "
        "far more often than it says.",
        f"In predictive flows, {PREDICTIVE_FLOWS}. Over many rivers, and in years that the model had not seen, their "
        "limits were broken about as often as they say. That is no promise for this one river, for a changing climate, "
        "or for a drought far rarer than once in a century.",
    ]
    return [Section("What does “predictive” mean?", paragraphs)]
