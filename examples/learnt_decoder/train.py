"""Make training data, fit a decoder to it, and run that beside `bounded` and `soft`."""

import numpy as np
from learnt import Learnt, fit

import flashsim

CODE = {"type": "single-translocation", "n": 9}
CHANNEL = {"preset": "planar-mlc", "pe_cycles": 20_000}
WORKLOAD = {"retention": "1 year"}

if __name__ == "__main__":
    code = flashsim.make_code(**CODE)
    words = code.sample(4000, np.random.default_rng(0))
    got = flashsim.make_channel(**CHANNEL).transmit(code, words, WORKLOAD, seed=1)
    levels = code.n - 1 - np.argsort(words, axis=1)
    np.save("weights.npy", fit(got.voltages, levels))

    # The run has another seed, so the decoder is tested on noise that it has not seen.
    decoders = ["bounded", {"type": Learnt, "weights": "weights.npy"}, "soft"]
    experiment = {
        "codes": [CODE | {"decoder": decoder} for decoder in decoders],
        "channel": CHANNEL,
        "workload": WORKLOAD,
        "seed": 2,
        "stop": {"words": 40_000},
    }
    for row in flashsim.run(experiment, workers=1, save=False).rows:
        print(f"{row['decoder']:8} {row['failure_rate']:.1e} ({row['failures']} words)")
