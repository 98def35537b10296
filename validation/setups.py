"""From a case of the design to an experiment, and to the same device for the exact solver.

The sizes are drawn from the case's seed. One knob, the scale of the noise, is left for tuning.
"""

import math
from pathlib import Path

import numpy as np
from scipy import special

import flashsim
from validation.design import (
    LEVELS,
    REWRITTEN,
    SHARED,
    flow_of,
    has_bins,
    is_mix,
    rare_serves,
    reader_of,
)
from validation.exact.cells import YEAR, Device
from validation.exact.pulses import Pulses
from validation.exact.rewriting import Rules

WOBBLE = f"{Path(__file__).with_name('mechanisms.py')}:Wobble"
SCRUB = 3650.0  # Three reads in the year, the last after a short period.
MICROSECONDS = {"pulse": 20, "sense": 25}
HOT = ((0.0, 70.0), (1460.0, 30.0))

# As shares of the scale: the step, the Gaussian of programming, and sensing's Laplace and Gaussian.
_NOISES = {
    "gaussian": (0, 0.9, 0, 0.4),
    "uniform": (4, 0, 0, 0),
    "laplace": (0, 0, 0.5, 0),
    "mixed": (1.5, 0.7, 0.25, 0),
    "tails": (0, 0.75, 0, 0),
    "pulses": (1.5, 0.7, 0, 0.3),
}


_PAPERS_CODES = (
    *({"type": "single-translocation", "n": n} for n in (9, 15)),
    {"type": "interleaved", "n": 12, "t": 1},
    *({"type": "recursive", "n": n, "t": 2} for n in (15, 18)),
    {"type": "interleaved", "n": 25, "t": 2},
)
_MOST_LISTED_BITS = 12
_REWRITING_CODES = {
    "rewritten levels": (
        *({"type": "wom", "levels": 8, "bits": bits, "n": 2} for bits in (1, 2)),
        {"type": "rivest-shamir", "levels": 8},
        {"type": "mlc", "levels": 8, "n": 1},
    ),
    "rewritten ranks": (
        *({"type": "push-up", "n": n} for n in (4, 5)),
        *({"type": "prefix", "n": 4, "pushes": pushes} for pushes in (1, 2)),
        {"type": "uncoded", "n": 4},
    ),
}


def _code(case, rng, is_deep):
    """Two levels have only one Gray code, and one page."""
    family = case["family"]

    def whole(low, high):
        return int(rng.integers(low, high + 1))

    levels, longer = 2 ** whole(1 + (case["labels"] != "reflected"), 3), 3 if is_deep else 1
    match family:
        case "rewritten levels" | "rewritten ranks":
            return dict(_REWRITING_CODES[family][rng.integers(len(_REWRITING_CODES[family]))])
        case "mlc sector":
            n = whole(200, 400) * longer
            return {"type": "mlc", "levels": levels, "n": n, "t": whole(9, 12 * longer)}
        case "mlc word":
            return {"type": "mlc", "levels": levels, "n": whole(40, 100), "t": whole(1, 3)}
        case "few words":
            return {"type": "mlc", "levels": levels, "n": whole(5, 32), "t": whole(2, 15)}
        case "uncoded":
            return {"type": "uncoded", "n": whole(3, 8)}
        case "ulam" if case["judge"] == "exact":
            return dict(_PAPERS_CODES[rng.integers(len(_PAPERS_CODES))])
        case "ulam":
            return {"type": "single-translocation", "n": whole(9, 15)}
        case "two shared ranks":
            sizes = {"cells_per_rank": whole(64, 128) * longer, "t": whole(4, 8 * longer)}
            return {"type": "multipermutation", "ranks": 2, **sizes}
        case "shared ranks":
            sizes = {"cells_per_rank": whole(32, 48), "t": whole(8, 18)}
            return {"type": "multipermutation", "ranks": max(4, levels), **sizes}
        case "eight ranks":
            return {
                "type": "multipermutation",
                "ranks": 8,
                "cells_per_rank": 343,
                "t": whole(30, 90),
            }
        case "concatenated":
            sizes = {"blocks": whole(70, 90), "t": whole(2, 4) + 6 * is_deep}
            return {"type": "concatenated", "inner": {"type": "uncoded", "n": whole(3, 6)}, **sizes}
    return {"type": "ldpc", "levels": levels, "bytes": 64, "rate": 0.75}


def _labels(case, levels, rng):
    """The other Gray code is the reflected one with its pages in reverse order, or 2-3-2."""
    if case["family"] not in LEVELS or case["labels"] == "reflected":
        return {}
    gray = {4: [[1, 3], [2]], 8: [[1, 5], [2, 4, 6], [3, 7]]}[levels]
    page = {"page": int(rng.integers(len(gray)))} if case["labels"] == "page" else {}
    return {"gray": gray} | ({"page": "all"} if is_mix(case) else page)


def _fills_its_cells(code):
    """The exact solver knows only whole cells."""
    widths = getattr(code, "label_widths", None)
    return widths is None or code.protected_bits in np.cumsum(widths)


def _made(case, entry):
    """The code, if it exists and is of the case's family."""
    try:
        code = flashsim.make_code(**entry | ({"page": 0} if is_mix(case) else {}))
    except flashsim.InputError:
        return None
    is_of_family = case["family"] != "few words" or 0 < code.bits <= _MOST_LISTED_BITS
    return code if is_of_family and (case["judge"] != "exact" or _fills_its_cells(code)) else None


class Setup:
    """`target` is the failure rate that it is to be tuned to."""

    def __init__(self, case):
        self.case = case
        self.rng = rng = np.random.default_rng([case["seed"], case["number"]])
        self._is_exact = is_deep = case["judge"] == "exact"
        if case["relation"] in ("wear", "t", "references") and rare_serves(case):
            # Uniform noise has no tail, and three kinds of variation take minutes in one.
            has_tail = case["noise"] != "uniform" and case["variation"] != "all"
            is_deep = rng.random() < 0.5 and has_tail
        self.target = 10 ** rng.uniform(-20, -5) if is_deep else 10 ** rng.uniform(-3, -2.4)
        if case["family"] == "eight ranks":
            self.target = 10 ** rng.uniform(-17, -10)  # UBER 1e-15 is 8e-12 of its sectors.
        self.is_rewritten = case["family"] in REWRITTEN
        if self.is_rewritten:  # `rare` refuses it.
            self.target = 10 ** rng.uniform(-2, -1.5)
        self.code = None
        while self.code is None:
            self.entry = _code(case, rng, is_deep)
            self.entry |= _labels(case, self.entry.get("levels"), rng)
            if reader_of(case) == "medians" and self._is_exact:
                self.entry["cells_per_rank"] |= 1  # The exact solver needs a middle cell.
            self.code = _made(case, self.entry)
        self.levels = 8 if self.is_rewritten else self.code.modulation.levels
        if self.is_rewritten:
            is_minimal = self.entry["type"] == "push-up" or rng.random() < 0.5
            own = {"levels": 8, "n": self.code.n, "push": "minimal" if is_minimal else "top"}
            self.rules = Rules(**self.entry | own)
        is_joined = case["wordlines"] and (self.is_rewritten or case["noise"] == "pulses")
        self.together = int(rng.integers(2, 12)) if is_joined else 1
        self.gap = 2.55 / (self.levels - 1)
        self._shares = {
            name: rng.random() for name in ("leak", "offset", "k", "fault", "loss", "low", "high")
        }
        self.more_faults = 1
        self.reader, self._row = reader_of(case), rng.uniform(-0.3, 0.3, self.levels - 1)
        is_ranked = case["family"] == "shared ranks" and self.reader != "one row"
        self.counts_faults = self._is_exact and is_ranked

    def _between(self, name, low, high):
        return low * (high / low) ** self._shares[name]

    @property
    def _fault_rate(self):
        """Faults alone come within a few orders of the target."""
        if self.counts_faults:
            return self._between("fault", 0.003, 0.1) * self.more_faults / self.code.n
        cost = (
            self.levels
            if self.case["family"] in SHARED and self.reader == "ideal"
            else max(1, self.levels / 4)
        )
        target = self.target if self._is_exact else max(self.target, 1e-8)
        mean = special.gammaincinv(max(1, (self.code.t + 1) / cost), target)
        return float(self._between("fault", 0.1, 0.6) * mean / self.code.n)

    def _pulses(self, step):
        """With little spread, no cell passes unseen by much. With more, the fastest decide."""
        flow, ramp = flow_of(self.case) or "in-turn", self.case["ramp"]
        return Pulses(step, step * self._between("low", 0.4, 1.5), step / 5, flow, ramp)

    def device(self, scale):
        case, on = self.case, self.case["variation"]
        step, sigma, laplace, sensing = (scale * share for share in _NOISES[case["noise"]])
        if case["judge"] == "chain" and self.rules.has_ranks:
            sigma, sensing = 0.0, math.hypot(sigma, sensing)
        t0 = 1e-6 if case["radiation"] != "off" else 1.0
        u = math.log1p(YEAR / t0) + 4 * case["schedule"]
        # The top level loses up to a standard deviation of the noise, but little of its charge.
        leak = min(0.03, self._between("leak", 0.2, 1) * scale / 3.15) / u
        if case["family"] == "eight ranks" and case["leakage"] == "spread":
            leak /= 2  # The exact solver allows no cell to fall as far as the next median.
        strikes = self._fault_rate * (case["radiation"] == "large"), 1.0
        if case["radiation"] == "small":
            loss = min(0.3, self._between("loss", 1, 3) * scale / 3.15)
            strikes = self._between("fault", 0.003, 0.03), loss
        return Device(
            self.levels,
            step,
            sigma,
            laplace,
            sensing * (not self.counts_faults),
            tail_low=self._between("low", 0.05, 0.5) * scale * (case["noise"] == "tails"),
            tail_high=self._between("high", 0.05, 0.5) * scale * (case["noise"] == "tails"),
            pulses=self._pulses(step) if case["noise"] == "pulses" else None,
            added_sigma=0.4 * scale * case["plug-in"],
            leak_rate=leak * (case["leakage"] != "off"),
            leak_spread=0.35 * (case["leakage"] == "spread"),
            leak_widening=scale**2 / u * (case["leakage"] == "noisy"),
            t0=t0,
            strike_rate=strikes[0],
            strike_loss=strikes[1],
            breakdown_rate=self._fault_rate * case["breakdown"],
            offset=self._between("offset", 0.05, 0.3) * scale * (on in ("offset", "all")),
            leak_variation=self._between("k", 0.08, 0.25) * (on in ("leakage", "all")),
            noise_variation=self._between("k", 0.01, 0.05) * (on in ("noise", "all")),
            read_times=(SCRUB, 2 * SCRUB, YEAR) if case["scrubs"] else (YEAR,),
            temperatures=HOT if case["schedule"] else ((0.0, 30.0),),
        )

    @property
    def sensing(self):
        is_ideal = self.reader == "ideal"
        has_levels = self.code.modulation.uses_references
        read = {"read": self.case["read"]} if has_levels and is_ideal else {}
        return read | ({"retries": 7, "retry_step": self.gap / 16} if has_bins(self.case) else {})

    def offsets(self, scale):
        """Of the one row of a retry table."""
        return scale * self._row * (self.reader == "one row")

    def reader_entry(self, scale):
        start = {"start": self.case["read"]}
        match self.reader:
            case "one row":
                return {"type": "retry", "table": [self.offsets(scale).tolist()], **start}
            case "table":
                soft = {"soft_reads": 2, "soft_step": scale / 2} if "rate" in self.entry else {}
                return {"type": "retry", "table": [0, -scale / 2, scale / 2], **start, **soft}
            case "search":
                return {"type": "counts" if self.case["family"] in SHARED else "valley", **start}
            case "stages":
                search = "counts" if self.case["family"] in SHARED else "valley"
                soft = [{"type": "soft", "reads": k, "step": scale / 2} for k in (2, 4)]
                table = {"type": "retry", "table": [0, -scale / 2], **start}
                return [table, search, *soft * ("rate" in self.entry)]
        return self.reader

    def experiment(self, scale):
        case, device = self.case, self.device(scale)
        channel = {
            "program": {
                key: getattr(device, key) for key in ("step", "sigma", "tail_low", "tail_high")
            },
            "sensing": {"noise": device.laplace, "sigma": device.sensing_sigma} | self.sensing,
            "leakage": {
                "rate": device.leak_rate,
                "spread": device.leak_spread,
                "widening": device.leak_widening,
                "t0": f"{device.t0} h",
            },
            "radiation": {"rate": device.strike_rate, "loss": device.strike_loss},
            "breakdown": {"rate": device.breakdown_rate, "wear": 0},
            "variation": {
                "offset": device.offset,
                "leakage": device.leak_variation,
                "noise": device.noise_variation,
            },
        }
        workload = {
            "retention": f"{YEAR} h",
            "temperature": [{"after": f"{t} h", "at": f"{c} C"} for t, c in device.temperatures],
        }
        if not self._is_exact:
            channel["breakdown"] |= {"wear": 2, "drain": "30 days", "spread": 1}
        if device.pulses:
            keys = ("spread", "noise", "flow", "ramp")
            channel["program"]["pulses"] = {key: getattr(device.pulses, key) for key in keys}
            # A sweep of t may lengthen the word, so one that is alone gets no wordline.
            channel["wordline_cells"] = self.together * self.code.n if self.together > 1 else None
            channel["timing"] = {key: f"{time} us" for key, time in MICROSECONDS.items()}
        if flow_of(case) and not self.is_rewritten:
            channel["program"] |= {"mode": "relative", "margin": self.gap / 2}
        if self.is_rewritten:
            channel["program"] |= {"mode": "relative", "margin": self.gap, "push": self.rules.push}
            channel["wordline_cells"] = self.together * self.code.n
            workload["rewrites"] = "until-full"
        if case["scrubs"]:
            workload["scrub"] = f"{SCRUB} h"
        if case["read disturb"]:
            channel["read_disturb"] = {"shift": scale / 1e4, "spread": 0.5}
            workload["reads"] = 1e4
        if case["write disturb"]:
            channel["write_disturb"] = {"coupling": scale / 4, "diagonal": scale / 60}
            workload["writes"] = 1
        if case["plug-in"]:
            channel["mechanisms"] = [{"type": WOBBLE, "sigma": device.added_sigma}]
        given = {
            "codes": [self.entry | {"reader": self.reader_entry(scale)}],
            "channel": channel,
            "workload": workload,
        }
        return {"seed": case["seed"], **given}
