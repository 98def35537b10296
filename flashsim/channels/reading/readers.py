"""The built-in readers, by the names that experiment files use."""

from flashsim.channels.reading.counting import Counting
from flashsim.channels.reading.medians import Medians
from flashsim.channels.reading.path import Ideal
from flashsim.channels.reading.reader import AnyReader
from flashsim.channels.reading.retry import Retry
from flashsim.channels.reading.soft import Soft
from flashsim.channels.reading.valley import Valley

READERS: dict[str, type[AnyReader]] = {
    "ideal": Ideal,
    "retry": Retry,
    "soft": Soft,
    "valley": Valley,
    "counts": Counting,
    "medians": Medians,
}
