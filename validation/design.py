"""A seeded covering design: set-ups among which every pair of values appears, under each judge
that can take the pair.
"""

import itertools

import numpy as np

FACTORS = {
    # Each value has the weight with which it is drawn, once all pairs have appeared.
    "family": {
        "mlc sector": 5,
        "mlc word": 2,
        "uncoded": 2,
        "ulam": 1,
        "two shared ranks": 2,
        "shared ranks": 3,
        "concatenated": 2,
        "ldpc": 1,
    },
    "noise": {"gaussian": 3, "uniform": 1, "laplace": 1, "mixed": 2, "tails": 2},
    "leakage": {"off": 2, "steady": 2, "noisy": 1, "spread": 1},
    "read disturb": {False: 3, True: 1},
    "write disturb": {False: 3, True: 1},
    "breakdown": {False: 2, True: 1},
    "radiation": {"off": 4, "small": 1, "large": 1},
    "variation": {"none": 6, "offset": 2, "leakage": 2, "noise": 2, "all": 1},
    "read": {"fixed": 1, "best": 1, "tracked": 1},
    "labels": {"reflected": 4, "other": 1, "page": 2},
    "reader": {"ideal": 7, "one row": 2, "medians": 3, "table": 1, "search": 1},
    "retries": {False: 4, True: 1},
    "scrubs": {False: 3, True: 1},
    "schedule": {False: 3, True: 1},
    "plug-in": {False: 5, True: 1},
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
SHARES = {"exact": 0.5, "plain": 0.25, "relation": 0.25}

LEVELS = ("mlc sector", "mlc word", "ldpc")
SHORT = ("uncoded", "ulam")
SHARED = ("two shared ranks", "shared ranks")

_CANDIDATES = 1000


def reader_of(case):
    """A family that a reader does not serve keeps the ideal one."""
    families = SHARED if case["reader"] == "medians" else SHARED + LEVELS
    return case["reader"] if case["family"] in families else "ideal"


def has_bins(case):
    """A reader that makes attempts does not read through `sensing.retries`."""
    return case["retries"] and reader_of(case) in ("ideal", "medians")


def rare_serves(case):
    """By the limits that the manual states."""
    if reader_of(case) in ("table", "search"):
        return False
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
    if family == "ulam" or case["read disturb"] or case["write disturb"] or not rare_serves(case):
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
        "t": family not in (*SHORT, "ldpc"),
        "references": family in ("mlc sector", "mlc word") and not case["retries"] and is_ideal,
        "capacity": is_ideal,
        "attempts": reader_of(case) in ("table", "search"),
        "soft": family in (*SHORT, "concatenated"),
        "scrubs": case["scrubs"],
    }.get(relation, True)


_TAKES = {"exact": has_exact_value, "plain": rare_serves, "relation": relation_applies}


def _cases(judge, rng, evenness):
    """Without end. With an `evenness` of 1, all values would be equally likely."""
    relations = itertools.cycle(RELATIONS if judge == "relation" else [None])
    relation = next(relations)
    while True:
        columns = []
        for weights in FACTORS.values():
            shares = np.array(list(weights.values())) ** (1 - evenness)
            places = rng.choice(len(shares), 1000, p=shares / shares.sum())
            columns.append(np.array(list(weights), object)[places])
        for values in zip(*columns, strict=True):
            case = dict(zip(FACTORS, values, strict=True), judge=judge, relation=relation)
            if _TAKES[judge](case):
                yield case
                relation = next(relations)


def pairs_in(case):
    return set(itertools.combinations(((name, case[name]) for name in FACTORS), 2))


def covering_design(seed, count):
    """At least `count` set-ups. Each judge's first ones are picked greedily, for new pairs."""
    rng, cases = np.random.default_rng(seed), []
    for judge, share in SHARES.items():
        candidates = list(itertools.islice(_cases(judge, rng, 0.6), _CANDIDATES))
        held = [pairs_in(case) for case in candidates]
        missing, own = set().union(*held), []
        while missing:
            best = max(range(len(held)), key=lambda index: len(held[index] & missing))
            own.append(candidates[best])
            missing -= held[best]
        own += itertools.islice(_cases(judge, rng, 0), max(0, round(share * count) - len(own)))
        cases += own
    return [case | {"seed": seed, "number": number} for number, case in enumerate(cases)]
