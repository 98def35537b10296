"""How long a read takes."""

from flashsim.base.parameters import Latency, Parameters, parameter


class Timing(Parameters):
    """A read by a `reader` takes `senses` x sense + `attempts` x attempt. It changes no count."""

    sense: Latency = parameter(0.0, "time of one sensing step, as in `39 us`")
    attempt: Latency = parameter(0.0, "time to transfer and decode one attempt")

    @property
    def prices(self) -> dict[str, float]:
        """The microseconds for one of each cost."""
        return {"senses": self.sense, "attempts": self.attempt}
