"""The three result figures of Farnoud, Skachek and Milenkovic, redrawn."""

import math

import numpy as np
from study import COLOURS, Study, new_figure, style

import flashsim
from flashsim.permutations import capacity, size_bounds

N = 150


def log_ideal_component(length: int, distance: int) -> float:
    """The paper's figure assumes that every Hamming component meets its upper bound."""
    return math.log(size_bounds(length, distance, "hamming").upper) if length else 0.0


def log_ideal_partial(d: int) -> float:
    """V-C, at the Hamming distance of V-B, from a binary code that meets the Singleton bound.

    That is the bound which the paper grants its permutation components. Blocks of b bits differ in
    h places once the binary words differ in b (h - 1) + 1.
    """
    places = math.ceil(3 * d / 2)
    bits = (b * ((N - 1) // (2**b + 1) - places + 1) for b in range(1, 8))
    return max(0, *bits) * math.log(2)


def ideal_rates(d: int) -> dict[str, float]:
    classes = [len(range(residue, N, d)) for residue in range(d)]
    levels = [math.ceil(N / 2**level) - 1 for level in range(1, 8)]
    logs = {
        "V-A, ideal components": sum(log_ideal_component(s, 2 * d - 1) for s in classes),
        "V-B, ideal components": sum(log_ideal_component(s, math.ceil(3 * d / 2)) for s in levels),
        "V-C, ideal binary code": log_ideal_partial(d),
        "V-D, ideal components": sum(log_ideal_component(s, 2 * d - 1) for s in levels),
        "upper bound": math.log(size_bounds(N, d).upper),
        "lower bound": math.log(size_bounds(N, d).lower),
    }
    return {name: value / math.lgamma(N + 1) for name, value in logs.items()}


def real_rate(name: str, t: int) -> float:
    try:
        return flashsim.make_code(name, n=N, t=t).rate
    except flashsim.InputError:
        return math.nan


def rate_against_distance() -> None:
    real = ("interleaved", "recursive", "partial", "successor")
    rows = [
        {"d": d} | ideal_rates(d) | {name: real_rate(name, d // 2) for name in real}
        for d in range(3, 52, 2)
    ]
    figure, (ax,) = new_figure(height=4.4)
    looks = [
        *(
            {"color": COLOURS[index], "linestyle": dashes}
            for index, dashes in ((0, "--"), (1, "--"), (2, "--"), (1, "-."))
        ),
        {"color": "black"},
        {"color": "black", "linestyle": ":"},
        *(style(index) for index in range(len(real))),
    ]
    for name, look in zip(list(rows[0])[1:], looks, strict=True):
        last = max(row["d"] for row in rows if not math.isnan(row[name]))
        label = name if last == rows[-1]["d"] else f"{name}, which exists up to d = {last}"
        ax.plot([row["d"] for row in rows], [row[name] for row in rows], label=label, **look)
    ax.set(xlabel="Minimum Ulam distance, d", ylabel="Rate", ylim=(-0.02, 1), title=f"n = {N}")
    Study("paper-rates").save(figure, rows)


def recursive_rate(delta: float, alpha: float) -> float:
    levels = max(0, math.floor(math.log2(1 / (alpha * delta))))
    return 1 - 2.0**-levels - alpha * delta * levels


def asymptotic_rates() -> None:
    rows = [
        {
            "delta": delta,
            "capacity": capacity(delta).upper,
            "V-B, recursive": recursive_rate(delta, 1.5),
            "V-B, one level": max(0, 0.5 - 1.5 * delta),
            "V-D, recursive": recursive_rate(delta, 2),
            "V-D, one level": max(0, 0.5 - 2 * delta),
            "recursive, components of distance d": recursive_rate(delta, 1),
        }
        for delta in np.linspace(0, 1, 201).clip(1e-6).tolist()
    ]
    figure, (ax,) = new_figure(height=4.4)
    looks = [
        ("black", "-"),
        *((COLOURS[i], d) for i in (0, 1) for d in ("-", "--")),
        (COLOURS[2], "-."),
    ]
    for name, (colour, dashes) in zip(list(rows[0])[1:], looks, strict=True):
        ax.plot(
            [r["delta"] for r in rows], [r[name] for r in rows], dashes, color=colour, label=name
        )
    ax.set(xlabel="d / n", ylabel="Asymptotic rate", xlim=(0, 1), ylim=(0, 1))
    Study("paper-asymptotic").save(figure, rows)


def hadamard_codewords() -> None:
    code = flashsim.make_code("hadamard", n=27, k=4)
    figure, panels = new_figure(4, height=3.1, sharey=True)
    for message, ax in enumerate(panels):
        ax.plot(code.encode(message), "o", color=COLOURS[0], markersize=4)
        ax.set(title=f"Codeword {message}", xlabel="Position")
    panels[0].set_ylabel("Cell")
    rows = [
        {"position": p} | {f"codeword {m}": code.encode(m)[p] for m in range(4)} for p in range(27)
    ]
    Study("paper-hadamard").save(figure, rows)


if __name__ == "__main__":
    rate_against_distance()
    asymptotic_rates()
    hadamard_codewords()
