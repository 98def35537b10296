"""A decoder that has learnt, from examples, which level a voltage comes from."""

import numpy as np
from scipy import optimize, special

import flashsim

BUMPS = np.linspace(1.2, 4.8, 37)  # Volts.


def features(voltages):
    """[..., bump]: how near each voltage is to each of some fixed ones."""
    return np.exp(-(((voltages[..., None] - BUMPS) / 0.15) ** 2))


def fit(voltages, levels):
    """The weights [bump, level] of a multinomial logistic regression."""
    inputs, targets = features(voltages.ravel()), np.eye(levels.max() + 1)[levels.ravel()]

    def loss(flat):
        logs = special.log_softmax(inputs @ flat.reshape(len(BUMPS), -1), axis=1)
        gradient = inputs.T @ (np.exp(logs) - targets)
        return -(targets * logs).sum() + 1e-2 * flat @ flat, gradient.ravel() + 2e-2 * flat

    start = np.zeros(len(BUMPS) * targets.shape[1])
    found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 150})
    return found.x.reshape(len(BUMPS), -1)


class Learnt(flashsim.Decoder):
    """The codeword whose levels the regression finds likeliest. For small codes of rankings."""

    def __init__(self, code, weights: str):
        super().__init__(code)
        self.weights = np.load(weights)
        self.words = code.encode_batch(range(code.size))
        levels = code.n - 1 - np.argsort(self.words, axis=1)  # A ranking starts at the top.
        self.uses = np.eye(code.n)[levels].reshape(code.size, -1)

    def decode(self, readings, voltages):
        scores = (features(voltages) @ self.weights).reshape(len(voltages), -1)
        return self.words[(scores @ self.uses.T).argmax(axis=1)], np.ones(len(readings), bool)
