"""What counts as passing, and how the results are shown."""

import collections
import signal
import time
import traceback

from validation.design import values_in_effect
from validation.judges import Outcome, Verdict, judge

LEAST_COVERED, MOST_DECLINED = 0.9, 0.1
MOST_SECONDS = 120
_UNREMARKABLE = (False, "off", "none", "reflected", "ideal")


def describe(case):
    values = (item for item in values_in_effect(case).items() if item[1] not in _UNREMARKABLE)
    features = [
        name if value is True else f"{name} {value}" for name, value in values if name != "workers"
    ]
    features += ["two workers"] * (case["workers"] == 2)
    return f"{case['number']}, {case['relation'] or case['judge']} ({', '.join(features)})"


class _TooSlow(BaseException):
    """No `Exception`, so that nothing on its way takes it for a plug-in's."""


def _give_up(*_):
    raise _TooSlow


def timed_verdict(case, most_seconds=MOST_SECONDS):
    """A crash is as wrong as a wrong number. A set-up that takes too long counts as declined."""
    started = time.monotonic()
    signal.signal(signal.SIGALRM, _give_up)
    signal.alarm(most_seconds)
    try:
        verdict = judge(case)
    except _TooSlow:
        verdict = Verdict(Outcome.DECLINED, {}, f"not judged within {most_seconds} s")
    except Exception:
        verdict = Verdict(Outcome.WRONG, {}, traceback.format_exc(-3))
    finally:
        signal.alarm(0)
    return verdict, time.monotonic() - started


def table(verdicts):
    """`verdicts` holds a list for each judge."""
    lines = [f"{'judge':10}{'set-ups':>9}{'judged':>9}{'declined':>10}{'wrong':>8}"]
    for name, own in verdicts.items():
        count = collections.Counter(verdict.outcome for verdict in own)
        declined, wrong = count[Outcome.DECLINED], count[Outcome.WRONG]
        lines.append(f"{name:10}{len(own):9}{len(own) - declined:9}{declined:10}{wrong:8}")
    if judged := [v for v in verdicts.get("exact", ()) if v.is_covered is not None]:
        lines.append(
            f"{sum(v.is_covered for v in judged)} of {len(judged)} intervals hold the exact value, "
            f"which goes down to {min(v.truth for v in judged):.1e}. "
            f"The furthest is {max(v.excess for v in judged):.2f} times outside."
        )
    return "\n".join(lines)


def coverage_table(coverages):
    lines = (f"{each.name:50}{each.held:5} of {each.trials}" for each in coverages)
    return "\n".join([f"{'interval':50} holds the truth", *lines])


def failures_of(verdicts, coverages=()):
    exact = verdicts.get("exact", ())
    wrong = sum(v.outcome is Outcome.WRONG for own in verdicts.values() for v in own)
    covered = [verdict.is_covered for verdict in exact if verdict.is_covered is not None]
    declined = sum(verdict.outcome is Outcome.DECLINED for verdict in exact)
    failures = {
        f"{wrong} wrong": wrong,
        "too few intervals hold the exact value": sum(covered) < LEAST_COVERED * len(covered),
        "too many exact values are declined": declined > MOST_DECLINED * len(exact),
        **{f"too few intervals hold {each.name}": each.is_too_low for each in coverages},
    }
    return [failure for failure, is_so in failures.items() if is_so]
