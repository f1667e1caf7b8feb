"""`auto`: the framework that scores best on a record, for what a study asks."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hpcstoch.analyses.scorecard.judge import Judge
from hpcstoch.analyses.scorecard.verdict import Verdict
from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.generators.generator import Fitted

# A later candidate must score this much better than an earlier one, since a smaller lead may be chance.
_MARGIN = 0.95


class Choice(NamedTuple):
    name: str
    fitted: Fitted
    verdict: Verdict
    warnings: list[str]  # Of its fit.
    summary: dict[str, Any]


def choose(
    candidates: Sequence[str], fit: Callable[[str, Findings], Fitted], judge: Judge, first_to_pass: bool = False
) -> Choice:
    """Choose the one with the lowest score, among those with no fault or, failing that, those that are not rejected."""
    best, verdicts, refusals = None, dict[str, Verdict](), dict[str, tuple[str, ...]]()
    for name in candidates:
        findings = Findings(silent=True)
        try:
            fitted = fit(name, findings)
            verdict = verdicts[name] = judge.verdict(fitted)
        except InputError as error:
            refusals[name] = error.problems
            continue
        if best is None or _rank(verdict) < _rank(best.verdict, _MARGIN):
            best = Choice(name, fitted, verdict, findings.warnings, {})
        if first_to_pass and not verdict.faults:
            break
    if best is None:
        raise InputError(*next(iter(refusals.values())))
    tried = {
        name: {"score": verdict.score, "inside": verdict.inside, "faults": verdict.faults}
        for name, verdict in sorted(verdicts.items(), key=lambda item: _rank(item[1]))
    }
    why = _why(best.name, verdicts, list(refusals), judge.purpose.words)
    refused = {name: problems[0] for name, problems in refusals.items()}
    return best._replace(summary={"framework": best.name, "why": why, "tried": tried, "refused": refused})


def _rank(verdict: Verdict, factor: float = 1.0) -> tuple[bool, bool, float]:
    return bool(verdict.faults), not verdict.flawless, factor * verdict.score


def _why(best: str, verdicts: dict[str, Verdict], refused: list[str], purpose: str) -> str:
    own, others = verdicts[best], {name: verdict for name, verdict in verdicts.items() if name != best}
    clauses = [f"{best}, for {purpose}: its error score is {own.score:.2f} (lower is better)"]
    if others:
        rival = min(others, key=lambda name: _rank(others[name]))
        clauses[0] += f", and the best of the others is {rival}, with {others[rival].score:.2f}"
        if _rank(others[rival]) < _rank(own):
            clauses[0] += ", which is no clear lead"
    if flawed := [
        name for name, verdict in others.items() if own.flawless and not (verdict.faults or verdict.flawless)
    ]:
        clauses.append(f"faults in other statistics count against {some(flawed, 9)}")
    if rejected := [name for name, verdict in verdicts.items() if verdict.faults]:
        clauses.append("the record rejects " + ("every framework tried" if own.faults else some(rejected, 9)))
    if refused:
        clauses.append(f"{some(refused, 9)} cannot be fitted to it")
    return "; ".join(clauses)
