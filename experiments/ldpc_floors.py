"""The error floors of the built LDPC codes, at 1 KB and rate 0.9, where 0.2% of the bits flip."""

from scipy import stats
from study import Study

CODE = {"type": "ldpc", "levels": 2, "bytes": 1024, "rate": 0.9}
SIGMA = float(1 / stats.norm.isf(0.002))

if __name__ == "__main__":
    six_bits = CODE | {"decoder": {"type": "min-sum", "bits": 6}}
    experiment = {
        "codes": [six_bits, *(six_bits | {"weight": weight} for weight in (4, 5, 6))],
        "channel": {"window": [-1, 1], "program": {"sigma": SIGMA}, "sensing": {"retries": 1}},
        "estimator": "rare",
    }
    for row in Study("ldpc-floors").run(experiment):
        columns = ("code", "failure_rate", "ci_low", "ci_high", "waterfall", "floor", "note")
        print(*(row[column] for column in columns), sep=", ")
