"""Study 3: five decoders on the same noise."""

from study import Study, draw_rates, new_figure

DECODERS = {name: name for name in ("bounded", "best-effort", "nearest")} | {
    f"soft, {reading}": {"type": "soft", "reading": reading} for reading in ("order", "voltages")
}
CASES = {
    "Program/erase cycles (planar-mlc)": (
        {"preset": "planar-mlc"},
        "channel.pe_cycles",
        [2000, 3000, 5000, 7000, 10_000, 15_000, 20_000],
    ),
    "Breakdown rate (nothing else on)": (
        {},
        "channel.breakdown.rate",
        [1e-3, 3e-3, 1e-2, 3e-2, 0.1],
    ),
}


def main() -> None:
    study, everything = Study("decoders"), []
    figure, panels = new_figure(2, sharey=True)
    for ax, (label, (channel, key, values)) in zip(panels, CASES.items(), strict=True):
        rows = study.run(
            {
                "codes": [
                    {"type": "single-translocation", "n": 12, "decoder": decoder, "label": name}
                    for name, decoder in DECODERS.items()
                ],
                "channel": channel,
                "workload": {"retention": "1 year"},
                "sweep": {key: values},
                "stop": {"failures": 300, "words": 5e6},
            }
        )
        draw_rates(ax, rows, key)
        ax.set(xscale="log", xlabel=label)
        everything += rows
    panels[0].set_xticks([2000, 5000, 10_000, 20_000], ["2,000", "5,000", "10,000", "20,000"])
    panels[0].set_xticks([], minor=True)
    panels[0].set_ylabel("Word failure rate")
    figure.suptitle("single-translocation, n = 12, after one year; bands are 95% intervals")
    study.save(figure, everything)


if __name__ == "__main__":
    main()
