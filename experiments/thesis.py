"""Study 1: as errors shift from small drifts to large drops, where do Ulam codes take the lead?

Gaussian noise swaps neighbours, and breakdown drops a cell to the bottom. The expected number of
errors in a word is held fixed while the share of drops grows.
"""

import math

import numpy as np
from scipy.stats import norm
from study import Study, draw_rates, new_figure

N = 36
CODES = [
    {"type": "single-translocation", "n": N},
    {"type": "single-translocation", "n": N, "decoder": "best-effort"},
    {"type": "kendall-bch", "n": N, "t": 5},
    {"type": "chebyshev", "n": N, "t": 1},
]
SHARES = [1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1]


def channel(errors: float, drop_share: float) -> dict:
    per_cell = errors / (N - 1)
    sigma = 2.55 / (N - 1) / math.sqrt(2) / norm.isf(per_cell * (1 - drop_share))
    return {"program": {"sigma": sigma}, "breakdown": {"rate": per_cell * drop_share}}


def overtaking_share(rows: list[dict], rival: str) -> float:
    rates = {
        code: np.log([row["failure_rate"] for row in rows if row["code"] == code])
        for code in ("single-translocation", rival)
    }
    return float(np.exp(np.interp(0, rates[rival] - rates["single-translocation"], np.log(SHARES))))


def main() -> None:
    study, everything = Study("thesis"), []
    figure, panels = new_figure(2, sharey=True)
    for ax, errors in zip(panels, (0.1, 0.01), strict=True):
        rows = []
        for share in SHARES:
            experiment = {
                "codes": CODES,
                "channel": channel(errors, share),
                "workload": {"retention": "1 year"},
                "estimator": "rare",
                "stop": {"precision": 0.1},
            }
            rows += [
                {"errors_per_word": errors, "drop_share": share} | r for r in study.run(experiment)
            ]
        draw_rates(ax, rows, "drop_share")
        ax.set(
            xscale="log", xlabel="Share of errors that are drops", title=f"{errors} errors per word"
        )
        for rival in ("kendall-bch t=5", "chebyshev t=1"):
            share = overtaking_share(rows, rival)
            print(f"{errors} errors: ahead of {rival} from a share of {share:.2g}")
        everything += rows
    panels[0].set_ylabel("Word failure rate")
    study.save(figure, everything)


if __name__ == "__main__":
    main()
