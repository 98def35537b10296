"""Study 4: LDPC beside BCH and shared ranks of about its density, as far as plain sampling goes."""

from sector_study import WORKLOADS
from study import Study, draw_rates, new_figure

LDPC = {"type": "ldpc", "levels": 8, "bytes": 1024, "rate": 0.9}
CODES = [
    {"type": "mlc", "levels": 8, "bytes": 1024, "t": 65, "label": "BCH"},
    {"type": "multipermutation", "ranks": 8, "bytes": 1024, "t": 62, "label": "shared ranks"},
    LDPC | {"decoder": "bounded", "label": "LDPC, levels alone"},
    LDPC | {"label": "LDPC, analogue voltages"},
]
WEARS = [3000, 3500, 4000, 4500, 5000, 5500, 6000, 6500, 7000]


def main() -> None:
    study = Study("ldpc-against-bch")
    figure, (ax,) = new_figure()
    experiment = {
        "codes": CODES,
        "channel": {"preset": "planar-mlc", "sensing": {"read": "best"}},
        "workload": WORKLOADS["planar-mlc"],
        "sweep": {"channel.pe_cycles": WEARS},
        "stop": {"failures": 50, "words": 20_000},
    }
    rows = study.run(experiment)
    draw_rates(ax, rows, "channel.pe_cycles")
    ax.set(title="1 KB on planar-mlc", xlabel="Program/erase cycles", ylabel="Sector failure rate")
    study.save(figure, rows)


if __name__ == "__main__":
    main()
