"""A plug-in reader: leakage only lowers voltages, so step the references down until the word
decodes, and move those of the higher levels further.
"""

import numpy as np

import flashsim


class Downwards(flashsim.Reader):
    def __init__(self, code, step: float = 0.03, tries: int = 6):
        super().__init__(code)
        self.step, self.tries = step, tries

    def attempts(self, probe):
        shares = np.linspace(0, 1, len(probe.references) + 1)[1:]
        for attempt in range(self.tries):
            # `probe` holds only the words that have not decoded yet.
            yield probe.read(probe.references - attempt * self.step * shares)
