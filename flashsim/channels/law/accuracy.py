"""How finely a cell law is measured."""

from typing import NamedTuple

from flashsim.base.convergence import Fineness, Grid


class Detail(NamedTuple):
    """What accuracy to pay for. The defaults are those of decoders, and part of released counts."""

    lines: int = 1024  # For each level; a power of two.
    steps: int = 3  # Along a line, for each standard deviation.
    bins: int = 24  # For each standard deviation of the narrowest level,
    most_bins: int = 6000  # and in all.
    sensing_steps: int = 4  # Along each of sensing's draws, for each standard deviation.
    fault_tails: bool = False  # Whether faulty cells get lines too, or only a histogram.
    seed: int = 0  # Laws of different seeds err independently.

    def finer(self, fineness: Fineness) -> "Detail":
        """With each of these grids halved so often."""
        cells, draws, volts = (fineness.get(g, 0) for g in (Grid.CELLS, Grid.DRAWS, Grid.VOLTAGES))
        return self._replace(
            lines=self.lines << cells,
            steps=self.steps << draws,
            sensing_steps=self.sensing_steps << draws,
            bins=self.bins << volts,
            most_bins=self.most_bins << volts,
        )


ROUGH = Detail(lines=32, steps=1, bins=8)
"""For a search that corrects its error, or a warning that needs only an order of magnitude."""

COARSEST = Detail(lines=64, steps=2, bins=12, most_bins=3000, sensing_steps=8)
"""Where `refine` starts, which halves its grids until a result stands still."""

FITTING = Detail(lines=512, steps=3, bins=20)
"""Its error is far below the tolerance of a measured point."""

DECODING = Detail()
"""For decoders and references."""
