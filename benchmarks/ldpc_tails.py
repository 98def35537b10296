"""What LDPC's far tail costs on tlc-3d, in reference words; and building a code of weight 5."""

import functools
import resource
import tempfile
import time
import warnings

from fitted_chip import AGED, in_reference_words
from measuring import report

import flashsim

CODE = {"type": "ldpc", "levels": 8, "bytes": 1024, "rate": 0.9, "weight": 5}
SIX_BITS = {"decoder": {"type": "min-sum", "bits": 6}}
HARD = {"reader": {"type": "retry", "start": "tracked"}}


def point(title: str, entry: dict, at_most: float, cycles: int = 3000) -> float:
    """Under the default stop rule. It includes the search for the code's sets."""
    rows, experiment = [], AGED | {"codes": [entry], "estimator": "rare"}
    experiment["channel"] = AGED["channel"] | {"pe_cycles": cycles}
    words = in_reference_words(
        lambda: rows.extend(flashsim.run(experiment, workers=1, save=False).rows), 0
    )
    report(f"{title}: a rate of {rows[0]['failure_rate']:.0e}", words, "M words", at_most=at_most)
    return words


def lifetime(entry: dict) -> None:
    experiment = AGED | {"codes": [entry], "estimator": "auto", "stop": {"precision": 0.5}}
    with tempfile.TemporaryDirectory() as folder:
        swept = {"sweep.pe_cycles": [1000, 10_000]}
        (row,) = flashsim.lifetime(experiment, 1e-15, folder, workers=1, overrides=swept)
    assert row["outcome"] == "at most", row


if __name__ == "__main__":
    warnings.simplefilter("ignore", flashsim.FlashsimWarning)  # Wear beyond the fit.
    short = {"codes": [CODE | SIX_BITS | {"bytes": 16, "rate": 0.6}], "estimator": "rare"}
    flashsim.run(
        AGED | short | {"stop": {"words": 24}}, workers=1, save=False
    )  # Loads the kernels.
    in_reference_words(lambda: None, 2)  # Likewise, or they would count as the reference's time.
    for size in (512, 1024, 4096):
        started = time.perf_counter()
        flashsim.make_code(**CODE | {"bytes": size})
        report(f"building the code for {size:,} bytes", time.perf_counter() - started, "s")
    small = point("1 KB, 6 bits, one read", CODE | SIX_BITS | HARD, 60)
    point("1 KB, 6 bits, analogue", CODE | SIX_BITS, 60)
    point("1 KB, floating point, one read", CODE | HARD, 60)
    words = in_reference_words(functools.partial(lifetime, CODE | SIX_BITS | HARD), 0)
    report("1 KB, 6 bits, one read: a lifetime at UBER 1e-15", words, "M words", at_most=400)
    # At 3,000 cycles its failures are too rare to compute.
    large = CODE | SIX_BITS | HARD | {"bytes": 4096}
    point("4 KB, 6 bits, one read, 8,000 cycles", large, round(6 * small), cycles=8000)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    report("the process, at its largest", megabytes, "MB", at_most=1000)
