"""LDPC frames and ion strikes, from sampling to counting, in reference words.

`--matrix FILE` times a matrix of your own. The default is a built one, of the size and the weights
of the 10GBASE-T Ethernet code: 2,048 bits, each in 6 checks.
"""

import argparse
import functools
import warnings

import numpy as np
from fitted_chip import AGED, LDPC
from measuring import REFERENCE, report, seconds_per_item
from throughput import simulator

import flashsim

SIX_BITS = {"type": "min-sum", "bits": 6}
AWGN = {"window": [-1, 1], "program": {"sigma": 0.4728}}
STRIKES = {"preset": "planar-mlc", "radiation": {"rate": 0.05, "loss": 0.02}}


def whole_frames(frame: dict) -> None:
    awgn = {"codes": [frame | {"decoder": SIX_BITS | {"scale": 0.5}}], "channel": AWGN}
    cases = {
        "a frame under Gaussian noise, 6 bits": (awgn, 512, 22),
        "1 KB on tlc-3d, 6 bits": (AGED | {"codes": [LDPC | {"decoder": SIX_BITS}]}, 256, 100),
        "the reference work with a strike a word": (REFERENCE | {"channel": STRIKES}, 2**14, 3),
    }
    work = {title: simulator(experiment, words) for title, (experiment, words, _) in cases.items()}
    times = seconds_per_item(work | {"reference": simulator(REFERENCE, 2**15)}, rounds=25)
    for title, (*_, limit) in cases.items():
        report(title, times[title] / times["reference"], "words", at_most=limit)


def on_arrays(frame: dict, count: int = 256) -> None:
    code, channel = flashsim.make_code(**frame), flashsim.make_channel(**AWGN)
    sent = channel.transmit(code, code.sample(count, np.random.default_rng(0)), seed=0)
    make = functools.partial(flashsim.make_decoder, "min-sum", code, channel.cell_law(code))
    decoders = {bits: make(scale=0.5, bits=bits).decode for bits in (None, 6)}
    work = {bits: (functools.partial(decode, *sent), count) for bits, decode in decoders.items()}
    times = seconds_per_item(work, rounds=25)
    report("decode on arrays: 6 bits over floating point", times[None] / times[6], "times", 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--matrix", metavar="FILE")
    matrix = parser.parse_args().matrix
    built = {"matrix": matrix} if matrix else {"bytes": 215, "rate": 0.84, "weight": 6}
    warnings.simplefilter("ignore", flashsim.FlashsimWarning)
    whole_frames({"type": "ldpc", "levels": 2} | built)
    on_arrays({"type": "ldpc", "levels": 2} | built)
