"""The pictures that introduce the field, in the README and docs/concepts.md."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from study import COLOURS, RESULTS

import flashsim

GREY, BLUE, RED = "0.72", *COLOURS[:2]


def sheet(panels: int, size: tuple[float, float], **sharing: bool) -> tuple[Figure, list]:
    figure = Figure(size, layout="constrained")
    axes = list(figure.subplots(1, panels, squeeze=False, **sharing)[0])
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def ranking(volts: list[float]) -> str:
    return " ".join(map(str, np.argsort(volts)[::-1]))


def cells(ax, volts: list[float], before: list[float], title: str, marked=()) -> None:
    """Bars for the cells' voltages, with outlines where they were."""
    places = range(len(volts))
    ax.bar(places, volts, 0.7, color=[RED if cell in marked else BLUE for cell in places])
    ax.bar(places, before, 0.7, fill=False, edgecolor="0.4", linestyle=":")
    ax.set(xticks=places, xlabel="Cell", yticks=[], title=title)


def leak() -> Figure:
    figure, (left, right) = sheet(2, (7.6, 2.7), sharey=True)
    written, read = [3, 5, 1, 4, 2], [2.85, 1.4, 0.95, 3.8, 1.9]
    cells(left, written, written, f"Written, from the highest down: {ranking(written)}")
    cells(right, read, written, f"Read after a leak: {ranking(read)}", [1])
    right.annotate("", (1, 1.5), (1, 4.9), arrowprops={"arrowstyle": "->", "color": RED, "lw": 2})
    right.text(1.45, 4.35, "Cell 1 falls three places:\none translocation", color=RED)
    left.set(ylabel="Charge", ylim=(0, 5.5))
    return figure


def levels_and_ranks() -> Figure:
    figure, axes = sheet(3, (9, 2.8), sharey=True)
    written, references = np.array([3, 4, 1, 2]), [1.5, 2.5, 3.5]
    read = 0.8 * written
    before, after = (np.searchsorted(references, volts) for volts in (written, read))
    levels = [" ".join(map(str, own)) for own in (before, after)]
    cells(axes[0], written, written, f"Written\nlevels {levels[0]}, ranking {ranking(written)}")
    wrong = np.flatnonzero(before != after)
    cells(axes[1], read, written, f"Read as levels: wrong\n{levels[1]}", wrong)
    cells(axes[2], read, written, f"Read as a ranking: right\n{ranking(read)}")
    for ax in axes[:2]:
        ax.hlines(references, -0.5, 3.5, "0.2", "--", linewidth=1)
    axes[0].set_yticks(references, ["reference"] * 3)
    return figure


def swap_and_translocation() -> Figure:
    figure, axes = sheet(2, (8, 2.4))
    stored = [1, 3, 0, 4, 2, 5]
    for ax, name, move in zip(axes, ("A swap", "A translocation"), ((2, 3), (0, 4)), strict=True):
        reading = list(flashsim.translocate(stored, *move))
        for place, cell in enumerate(stored):
            colour, ends = RED if place == move[0] else GREY, [place, reading.index(cell)]
            ax.plot(
                ends, [1, 0], "o-", color=colour, markersize=20, mfc="white", zorder=colour == RED
            )
            for x, y in zip(ends, (1, 0), strict=True):
                ax.text(x, y, cell, ha="center", va="center")
        kendall, ulam = (flashsim.distance(stored, reading, m) for m in ("kendall", "ulam"))
        ax.set(title=f"{name}\nKendall distance {kendall}, Ulam distance {ulam}", ylim=(-0.3, 1.3))
        ax.set_yticks([1, 0], ["written", "read"])
        ax.set_xticks([0, 5], ["highest", "lowest"])
        ax.set_xlim(-0.5, 5.5)
        ax.spines[:].set_visible(False)
        ax.tick_params(length=0)
    return figure


def densities(cycles: int, retention: str) -> tuple[np.ndarray, np.ndarray]:
    channel, volts = (
        flashsim.make_channel(preset="tlc-3d", pe_cycles=cycles),
        np.arange(1.6, 4.85, 0.004),
    )
    law = channel.cell_law(flashsim.make_code("mlc", levels=8, n=512), {"retention": retention})
    return volts, law.pdf(volts)


def threshold_voltages() -> Figure:
    figure, (ax,) = sheet(1, (8, 3))
    (volts, fresh), (_, aged) = densities(1, "1 s"), densities(3000, "1 year")
    for before, after in zip(fresh, aged, strict=True):
        filled = ax.fill_between(volts, before, color=GREY, linewidth=0)
        (line,) = ax.plot(volts, after, color=BLUE)
    ax.legend([filled, line], ["fresh", "after 3,000 cycles and a year"], ncols=2, frameon=False)
    ax.set(yscale="log", ylim=(1e-3, 100), xlabel="Threshold voltage (V)", ylabel="Density (1/V)")
    ax.set_title("The eight levels of tlc-3d sink and widen")
    return figure


def pulses() -> Figure:
    """A pulse of height A takes a cell to A plus its own speed, unless it is higher or shut off."""
    figure, (ax,) = sheet(1, (6, 2.9))
    step, verify, numbers = 0.2, 1.0, np.arange(11)
    speeds = {"fast cell": 0.36, "usual cell": -0.1, "slow cell": -0.56}
    for (name, speed), colour in zip(speeds.items(), COLOURS, strict=False):
        volts = np.maximum(0, step * numbers + speed) * (numbers > 0)
        last = np.argmax(volts >= verify)
        ax.step(numbers, np.minimum(volts, volts[last]), color=colour, where="post", label=name)
        ax.plot(last, volts[last], "o", color=colour)
    ax.axhspan(verify, verify + step, color=GREY, alpha=0.35, linewidth=0)
    ax.axhline(verify, color="0.2", linestyle="--", linewidth=1)
    ax.set_yticks([0, verify, verify + step], ["erased", "verify level", "one step more"])
    ax.set(xlabel="Pulse", xticks=numbers[1:], title="A cell is shut off once it passes (dots)")
    ax.legend(frameon=False, loc="lower right")
    return figure


def rewrites() -> Figure:
    figure, (left, right) = sheet(2, (6.4, 2.9), sharey=True)
    code, bits, levels = flashsim.make_code("wom", levels=8), [1, 0, 0, 1, 0, 1], [0]
    for bit in bits:
        levels += code.rewrite(bit, levels[-1:]).tolist()
    left.bar(range(len(bits)), levels[1:], 0.7, color=BLUE)
    left.set_xticks(range(len(bits)), map(str, bits))
    left.set(title="A bit: is the level odd?", xlabel="Bit written, in turn", ylabel="Level")
    history = [[2, 1, 0]]
    for pushed in (2, 1, 2, 0):
        history.append(
            [max(history[-1]) + 1 if c == pushed else v for c, v in enumerate(history[-1])]
        )
    for cell, own in enumerate(np.transpose(history)):
        places = np.arange(len(own)) + 0.25 * (cell - 1)
        right.bar(places, own + 0.1, 0.25, bottom=-0.1, color=COLOURS[cell], label=f"cell {cell}")
    right.set_xticks(range(len(history)), [ranking(volts) for volts in history])
    right.set(title="A ranking: push one cell to the top", xlabel="Ranking written, in turn")
    right.legend(frameon=False, loc="upper left", borderaxespad=0.1)
    left.set(yticks=range(8), ylim=(-0.1, 7))
    return figure


def pages() -> Figure:
    figure, (ax,) = sheet(1, (8, 3))
    volts = np.linspace(-0.5, 7.5, 800)
    for level in range(8):
        ax.fill_between(volts, 1.2 * np.exp(-(((volts - level) / 0.2) ** 2)), color=GREY, lw=0)
    for row, page in enumerate(("lsb", "csb", "msb")):
        modulation = flashsim.make_code("mlc", levels=8, n=8, gray="2-3-2", page=page).modulation
        y, colour = -0.5 - 0.6 * row, COLOURS[row]
        for level, bit in enumerate(modulation.entries):
            ax.text(level, y, bit, ha="center", va="center", color=colour, fontsize=13)
        ax.vlines(modulation.boundaries + 0.5, y - 0.25, 1.3, colour, "--", linewidth=1.3)
        steps = len(modulation.boundaries)
        ax.text(-0.6, y, f"{page} page: {steps} steps", ha="right", va="center", color=colour)
    ax.text(-0.6, 0.5, "levels, by voltage", ha="right")
    ax.set(title="The Gray code 2-3-2: each page needs only its own references", xlim=(-2.6, 7.6))
    ax.axis("off")
    return figure


def failure_rate_and_uber() -> Figure:
    figure, (ax,) = sheet(1, (6.4, 3.4))
    code, rber = flashsim.make_code("mlc", levels=2, bytes=1024, t=40), np.geomspace(8e-4, 8e-3)
    failures = stats.binom.sf(code.t, code.n, rber)
    ax.loglog(rber, failures, color=BLUE, label="failure rate, per sector")
    ax.loglog(rber, failures / code.bits, color=RED, label="UBER, per bit: 8,192 times lower")
    ax.axhline(1e-15, color="0.2", linestyle="--", linewidth=1, label="a common target for UBER")
    ax.set_xticks([1e-3, 2e-3, 4e-3, 8e-3], ["0.001", "0.002", "0.004", "0.008"])
    ax.set_xticks([], minor=True)
    ax.set(
        xlabel="RBER", ylim=(1e-18, 5), title="A 1 KB sector that corrects 40 independent errors"
    )
    ax.legend(frameon=False, loc=(0.5, 0.22))
    return figure


if __name__ == "__main__":
    pictures = leak, levels_and_ranks, swap_and_translocation, threshold_voltages, pages
    for draw in (*pictures, pulses, rewrites, failure_rate_and_uber):
        name = draw.__name__.replace("_", "-")
        draw().savefig(RESULTS / "reference" / f"{name}.png", dpi=120)
