"""Study 2: failure rate against the leakage's rate, its spread and its dependence on charge."""

from study import Study, draw_rates, new_figure

SWEEPS = {
    "rate": (
        "Leakage rate, at spread 0.1",
        {"from": 1e-3, "to": 3.2e-2, "points": 7, "scale": "log"},
    ),
    "spread": ("Spread, at the preset's rate", [0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6]),
    "charge_exponent": ("Charge exponent, at spread 0.1", [0, 0.5, 1, 1.5, 2, 2.5, 3]),
}


def main() -> None:
    study, everything = Study("leakage"), []
    figure, panels = new_figure(3, sharey=True)
    for ax, (key, (label, values)) in zip(panels, SWEEPS.items(), strict=True):
        rows = study.run(
            {
                "codes": [
                    {"type": "uncoded", "n": 24},
                    {"type": "single-translocation", "n": 24},
                    {"type": "single-translocation", "n": 24, "decoder": "best-effort"},
                    {"type": "recursive", "n": 24, "t": 2},
                ],
                "channel": {"preset": "planar-mlc", "leakage": {"spread": 0.1}},
                "workload": {"retention": "1 year"},
                "sweep": {f"channel.leakage.{key}": values},
                "stop": {"failures": 200, "words": 4e6},
            }
        )
        draw_rates(ax, rows, f"channel.leakage.{key}")
        ax.set_xlabel(label)
        everything += rows
    panels[0].set(xscale="log", ylabel="Word failure rate")
    study.save(figure, everything)


if __name__ == "__main__":
    main()
