"""How long each thing that is counted takes."""

from collections.abc import Collection

from flashsim.base.parameters import Latency, Parameters, parameter


class Timing(Parameters):
    """A time is the sum of these, each times how often it occurred. They change no count."""

    sense: Latency = parameter(0.0, "time of one sensing step, as in `39 us`")
    attempt: Latency = parameter(0.0, "time of one attempt at a read, besides the other times here")
    transfer: Latency = parameter(0.0, "time to send the result of one pass over the references")
    iteration: Latency = parameter(0.0, "time of one iteration of an LDPC decoder")
    pulse: Latency = parameter(0.0, "time of one programming pulse, under `program.pulses`")

    @property
    def prices(self) -> dict[str, float]:
        """The microseconds for one of each cost."""
        return {
            "senses": self.sense,
            "attempts": self.attempt,
            "passes": self.transfer,
            "iterations": self.iteration,
            "pulses": self.pulse,
            "verifies": self.sense,
        }

    def prices_of(self, costs: Collection[str]) -> dict[str, float]:
        """Those of these costs that take any time."""
        return {name: price for name, price in self.prices.items() if price and name in costs}
