"""A seeded covering design: set-ups among which every pair of values appears, under each judge
that can take the pair. A pair counts only where both of its values have an effect.
"""

import collections
import itertools

import numpy as np

FACTORS = {
    # Each value has the weight with which it is drawn, once all pairs have appeared.
    "family": {
        "mlc sector": 5,
        "mlc word": 2,
        "few words": 2,
        "uncoded": 2,
        "ulam": 3,
        "two shared ranks": 2,
        "shared ranks": 3,
        "eight ranks": 30,  # The README's headline. Few of its set-ups have an exact value.
        "concatenated": 2,
        "ldpc": 1,
        "rewritten levels": 1,
        "rewritten ranks": 1,
    },
    "noise": {"gaussian": 3, "uniform": 1, "laplace": 1, "mixed": 2, "tails": 2, "pulses": 2},
    "verify": {"absolute": 1, "in-turn": 1, "together": 1},
    "ramp": {False: 2, True: 1},
    "leakage": {"off": 2, "steady": 2, "noisy": 1, "spread": 1},
    "read disturb": {False: 3, True: 1},
    "write disturb": {False: 3, True: 1},
    "breakdown": {False: 2, True: 1},
    "radiation": {"off": 4, "small": 1, "large": 1},
    "variation": {"none": 6, "offset": 2, "leakage": 2, "noise": 2, "all": 1},
    "read": {"fixed": 1, "best": 1, "tracked": 1},
    "labels": {"reflected": 4, "other": 1, "page": 2, "all pages": 1},
    "reader": {"ideal": 7, "one row": 2, "medians": 3, "table": 1, "search": 1, "stages": 1},
    "retries": {False: 4, True: 1},
    "scrubs": {False: 3, True: 1},
    "schedule": {False: 3, True: 1},
    "plug-in": {False: 5, True: 1},
    "wordlines": {False: 1, True: 1},
    "workers": {1: 100, 2: 1},
}
RELATIONS = (
    "wear",
    "noise",
    "time",
    "t",
    "references",
    "soft",
    "capacity",
    "scrubs",
    "config",
    "attempts",
)
SHARES = {"exact": 0.35, "plain": 0.25, "relation": 0.25, "chain": 0, "pulses": 0}

BCH = ("mlc sector", "mlc word", "few words")
LEVELS = (*BCH, "ldpc")
SHORT = ("uncoded", "ulam")
SHARED = ("two shared ranks", "shared ranks", "eight ranks")
ADAPTING = ("table", "search", "stages")
REWRITTEN = ("rewritten levels", "rewritten ranks")

_AFTER_THE_WRITE = (
    *("leakage", "read disturb", "write disturb", "breakdown", "radiation"),
    *("read", "retries", "schedule"),
)
_SLOWING = {
    "family": {"concatenated": 2, "shared ranks": 1.5, "few words": 1.5, "eight ranks": 3},
    "noise": {"pulses": 1.3},
    "labels": {"all pages": 2},
    "leakage": {"steady": 1.2, "noisy": 1.3, "spread": 1.5},
    "read disturb": {True: 1.3},
    "write disturb": {True: 1.2},
    "breakdown": {True: 1.6},
    "radiation": {"small": 2, "large": 1.7},
    "variation": {"offset": 1.3, "leakage": 2, "noise": 2, "all": 4},
    "read": {"best": 1.4, "tracked": 1.5},
    "scrubs": {True: 2.2},
    "plug-in": {True: 1.2},
}
_CANDIDATES = 1000
_FEW_CANDIDATES = 100  # For a judge that takes few of the random set-ups.
_TRIES = 500  # For a set-up that holds a given pair. One that none holds is out of reach.


def reader_of(case):
    """A family that a reader does not serve keeps the ideal one."""
    families = SHARED if case["reader"] == "medians" else (*SHARED, *LEVELS, REWRITTEN[0])
    return case["reader"] if case["family"] in families else "ideal"


def is_mix(case):
    return case["labels"] == "all pages" and case["family"] in LEVELS


def has_bins(case):
    """A reader that makes attempts does not read through `sensing.retries`."""
    return case["retries"] and reader_of(case) in ("ideal", "medians")


def flow_of(case):
    """That of relative programming by pulses, or None. Only one judge makes it a choice."""
    has_ranks = (
        case["family"] in (*SHORT, *SHARED, "concatenated") and case.get("judge") == "pulses"
    )
    is_relative = case["family"] == REWRITTEN[1] or (
        has_ranks and case["verify"] != "absolute" and reader_of(case) in ("ideal", "medians")
    )
    if case["noise"] != "pulses" or not is_relative:
        return None
    return "together" if case["verify"] == "together" else "in-turn"


def values_in_effect(case):
    """Those of the case's values without which it would be another experiment."""
    family, reader, variation = case["family"], reader_of(case), case["variation"]
    uses_references = family in (*LEVELS, REWRITTEN[0]) or reader in ("one row", *ADAPTING)
    is_tracked = uses_references and case["read"] == "tracked"
    leaks = case["leakage"] != "off"
    varies = {
        "offset": (uses_references or has_bins(case)) and not is_tracked,
        "leakage": leaks,
        "noise": case["noise"] not in ("uniform", "laplace") or case["leakage"] == "noisy",
    }
    varies |= {"none": True, "all": all(varies.values())}
    matters = {
        "variation": varies[variation],
        "read": uses_references and case["relation"] != "references",
        "labels": family in LEVELS,
        "reader": reader == case["reader"],
        "retries": reader in ("ideal", "medians"),
        "schedule": leaks,
        "verify": case.get("judge") == "pulses" and (flow_of(case) or "absolute") == case["verify"],
        "ramp": case.get("judge") == "pulses",
        "wordlines": family in REWRITTEN or case["noise"] == "pulses",
        "workers": case["relation"] != "capacity",
    }
    if case.get("judge") == "pulses":  # It looks at the write alone.
        matters |= dict.fromkeys(_AFTER_THE_WRITE, False)
    return {name: case[name] for name in FACTORS if matters.get(name, True)}


def rare_serves(case):
    """By the limits that the manual states."""
    if reader_of(case) in ADAPTING or case["family"] in REWRITTEN:
        return False
    if case["labels"] == "all pages" and case["family"] in BCH[1:] and case["plug-in"]:
        return False  # Importance sampling would be the method.
    if case["family"] in SHORT:
        sees_wordline = case["variation"] not in ("none", "offset") or (
            case["variation"] == "offset" and case["retries"]
        )
        return not case["scrubs"] and not sees_wordline
    if case["family"] == "concatenated":
        return not (case["variation"] == "all" and case["retries"])
    return case["family"] != "ldpc" and not (case["family"] in SHARED and has_bins(case))


def has_exact_value(case):
    """Within what `exact` computes, in a few seconds."""
    family, mixes = case["family"], (case["leakage"] == "spread") + (case["radiation"] != "off")
    if case["read disturb"] or case["write disturb"] or not rare_serves(case):
        return False
    if case["noise"] == "pulses" and (
        mixes or case["scrubs"] or case["variation"] not in ("none", "offset")
    ):
        return False  # A cell's speed outlasts a scrub, and the rest would take minutes.
    if family == "eight ranks":
        is_steady = not (case["breakdown"] or case["radiation"] != "off" or case["scrubs"])
        is_quick = case["variation"] != "all" and case["noise"] in ("gaussian", "mixed")
        leaks = case["leakage"] != "off"
        return reader_of(case) == "medians" and leaks and is_steady and is_quick
    is_slow = case["variation"] == "all" or (case["breakdown"] and case["scrubs"])
    if family == "few words" and is_slow:
        return False
    if reader_of(case) == "medians" and family == "two shared ranks":
        is_steady = not (mixes or case["breakdown"] or case["variation"] in ("noise", "all"))
        return is_steady and case["noise"] == "gaussian"
    if reader_of(case) == "one row" and family in SHARED:
        family = "mlc sector"  # It is read at references too.
        if case["breakdown"] and case["scrubs"]:
            return False
    if family == "shared ranks":
        return (
            (case["breakdown"] or case["radiation"] == "large")
            and case["noise"] in ("gaussian", "uniform")
            and (case["leakage"] == "off" and case["radiation"] != "small")
            and not (case["scrubs"] or case["plug-in"] or case["variation"] in ("noise", "all"))
        )
    lasts = case["leakage"] == "spread" or (
        case["breakdown"] and (family not in LEVELS or case["variation"] != "none")
    )
    is_costly = mixes or case["read"] == "best" or family not in LEVELS
    return not (
        case["radiation"] == "large"
        or mixes > 1
        or (mixes and case["noise"] in ("uniform", "laplace"))
        or (case["variation"] == "all" and is_costly)
        or (has_bins(case) and (family not in LEVELS or case["read"] == "tracked"))
        or (case["scrubs"] and lasts)
    )


def has_chain(case):
    """Within what `exact.rewriting` computes. Noise in programming would move a ranking's cells."""
    if case["family"] == "rewritten ranks":
        is_read = case["noise"] in ("gaussian", "laplace") and case["variation"] != "noise"
    else:
        is_read = case["family"] == "rewritten levels" and case["read"] == "fixed"
    is_read &= reader_of(case) == "ideal" and case["variation"] not in ("offset", "all")
    is_plain = is_read and not (case["retries"] or case["scrubs"] or case["noise"] == "pulses")
    return is_plain and has_exact_value(case | {"family": "mlc word", "reader": "ideal"})


def has_plain_pulses(case):
    """Within what `by_pulses` writes: erased cells."""
    return case["noise"] == "pulses" and case["family"] not in REWRITTEN and not is_mix(case)


def relation_applies(case):
    family, relation = case["family"], case["relation"]
    if relation in ("wear", "time"):
        # Leakage can undo a disturb before fixed references, or centre a level between settings.
        is_disturbed = case["read disturb"] or case["write disturb"]
        ages = case["leakage"] != "off" or case["breakdown"]
        is_off_centre = (is_disturbed and case["read"] == "fixed") or reader_of(case) == "one row"
        return ages and not case["retries"] and not is_off_centre
    is_ideal = reader_of(case) == "ideal"
    return {
        "t": family not in (*SHORT, *REWRITTEN, "ldpc", "few words"),
        "references": family in BCH and not case["retries"] and is_ideal,
        "capacity": is_ideal and family not in REWRITTEN and not is_mix(case),
        "attempts": reader_of(case) in ADAPTING,
        "soft": family in (*SHORT, "concatenated"),
        "scrubs": case["scrubs"] and family not in REWRITTEN,  # A scrub leaves the cells lower.
    }.get(relation, True)


def _takes(case):
    """A sector of eight ranks is too long to sample plainly."""
    takers = {"exact": has_exact_value, "chain": has_chain, "pulses": has_plain_pulses}
    if own := takers.get(case["judge"]):
        return own(case)
    serves = rare_serves if case["judge"] == "plain" else relation_applies
    return case["family"] != "eight ranks" and serves(case)


def _drawn(judge, rng, evenness, count):
    """With an `evenness` of 1, all values are equally likely. They have no relation yet."""
    columns = []
    for weights in FACTORS.values():
        shares = np.array(list(weights.values())) ** (1 - evenness)
        places = rng.choice(len(shares), count, p=shares / shares.sum())
        columns.append(np.array(list(weights), object)[places])
    return [dict(zip(FACTORS, row, strict=True), judge=judge) for row in zip(*columns, strict=True)]


def _relations(judge):
    return itertools.cycle(RELATIONS if judge == "relation" else [None])


def _cases(judge, rng, evenness):
    """Without end, and with each relation in turn."""
    drawn = (case for _ in itertools.count() for case in _drawn(judge, rng, evenness, 1000))
    for relation in _relations(judge):
        yield next(filter(_takes, (case | {"relation": relation} for case in drawn)))


def pairs_in(case):
    return set(itertools.combinations(values_in_effect(case).items(), 2))


def _candidates(judge, rng):
    """Random set-ups, and then one for each pair that they happen to lack, if there is one."""
    candidates = list(
        itertools.islice(_cases(judge, rng, 0.6), _CANDIDATES if SHARES[judge] else _FEW_CANDIDATES)
    )
    held = set().union(*map(pairs_in, candidates))

    def holding(*wanted):
        cases = filter(_takes, (case | dict(wanted) for case in candidates[:_TRIES]))
        return next((case for case in cases if set(wanted) <= values_in_effect(case).items()), None)

    values = [[(name, v) for v in own if holding((name, v))] for name, own in FACTORS.items()]
    for first, second in itertools.combinations(values, 2):
        for pair in (pair for pair in itertools.product(first, second) if pair not in held):
            if case := holding(*pair):
                candidates.append(case)
                held |= pairs_in(case)
    return candidates


def _seconds(case):
    """Roughly, to judge it. Features multiply each other's time."""
    values = values_in_effect(case).items()
    slowed = np.prod([_SLOWING.get(name, {}).get(value, 1) for name, value in values])
    return 4 + 2 * slowed + 8 * (case["workers"] - 1)


def covering_design(seed, count):
    """At least `count` set-ups. Each judge's first ones are picked greedily, for new pairs."""
    rng, cases = np.random.default_rng(seed), []
    for judge, share in SHARES.items():
        candidates = _candidates(judge, rng)
        held = [pairs_in(case) for case in candidates]
        costs = list(map(_seconds, candidates))
        missing, own = set().union(*held), []
        while missing:
            used = collections.Counter(case["relation"] for case in own)
            held = [pairs & missing for pairs in held]
            # A relation that is ahead of the others must bring more, and so must a slow set-up.
            gains = [
                len(pairs) / cost / (1 + used[case["relation"]] / 4)
                for case, pairs, cost in zip(candidates, held, costs, strict=True)
            ]
            best = int(np.argmax(gains))
            own.append(candidates[best])
            missing -= held[best]
        own += itertools.islice(_cases(judge, rng, 0), max(0, round(share * count) - len(own)))
        cases += own
    return [case | {"seed": seed, "number": number} for number, case in enumerate(cases)]
