"""Code rates against their bounds."""

import math

from matplotlib.figure import Figure

from flashsim.figures import style


@style.safe_settings()
def draw_bounds(n: int, sizes: dict[str, list[int]], total: float) -> Figure:
    """`sizes` holds the lower and the upper bound, then each code, for t = 1, 2 and so on."""
    figure = style.new_figure(6.4, 4.2)
    ax = figure.add_subplot()
    handles = []
    for index, column in enumerate(sizes.values()):
        rates = [math.log2(size) / total if size > 1 else math.nan for size in column]
        bound = {"color": "black", "linestyle": "--" if index else ":", "marker": "_"}
        look = style.line_style(index - 2) if index >= 2 else bound
        handles += ax.plot(range(1, len(rates) + 1), rates, **look)
    ax.set(
        xlabel="Translocations corrected, t",
        ylabel="Rate, log size / log n!",
        ylim=(0, 1),
        title=f"n = {n}",
    )
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    style.add_grid(ax)
    style.add_legend(figure, handles, list(sizes))
    return figure
