"""Study 4: LDPC beside BCH of about its density, as far as plain sampling goes."""

from sector_study import WORKLOADS
from study import Study, new_figure, style

LDPC = {"type": "ldpc", "levels": 8, "bytes": 1024, "rate": 0.9}
HARD = {"type": "retry", "start": "best"}
CODES = [
    {"type": "mlc", "levels": 8, "bytes": 1024, "t": 65, "label": "BCH"},
    LDPC | {"reader": HARD, "label": "LDPC, one read"},
    LDPC | {"reader": HARD | {"soft_reads": 2, "soft_step": 0.04}, "label": "LDPC, three reads"},
    LDPC | {"label": "LDPC, analogue voltages"},
]
WEARS = [3000, 3500, 4000, 4500, 5000, 5500, 6000, 6500, 7000]
COLUMNS = ("channel.pe_cycles", "failure_rate", "ci_low", "ci_high")


def main() -> None:
    study = Study("ldpc-against-bch")
    figure, (ax,) = new_figure()
    experiment = {
        "codes": CODES,
        "channel": {"preset": "planar-mlc", "sensing": {"read": "best"}},
        "workload": WORKLOADS["planar-mlc"],
        "sweep": {"channel.pe_cycles": WEARS},
        "stop": {"failures": 50, "words": 10_000},
    }
    rows = study.run(experiment)
    seen = [row for row in rows if row["failures"]]
    for index, code in enumerate(CODES):
        own = [row for row in seen if row["code"] == code["label"]]
        places, rates, lows, highs = ([row[column] for row in own] for column in COLUMNS)
        look = style(index)
        ax.plot(places, rates, label=code["label"], **look)
        ax.fill_between(places, lows, highs, color=look["color"], alpha=0.2, linewidth=0)
    ax.legend(loc="lower right", frameon=False)
    ax.set(
        xlabel="Program/erase cycles", ylabel="Sector failure rate", yscale="log", ylim=(1e-4, 1.5)
    )
    ax.set_title("LDPC outlasts BCH by reading more finely")
    figure.supxlabel(
        "1 KB at 2.70 bits per cell on planar-mlc. Points with no failure in 10,000 are left out.",
        fontsize=9,
    )
    study.save(figure, rows)


if __name__ == "__main__":
    main()
