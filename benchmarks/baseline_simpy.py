"""The reference work as a plain SimPy model, with a process for each cell.

Written from the device's laws alone: it imports nothing from flashsim.
"""

import math
import random

import simpy
from rapidfuzz.distance import LCSseq

N = 24
YEAR = 8760.0
NEUTRAL = 1.4
LEVELS = [4.55 - 2.55 * rank / (N - 1) - NEUTRAL for rank in range(N)]


class Cell:
    """Leaks up to each event, takes the reads, and may break down."""

    def __init__(self, env, rng, target, coupled, reads, breakdown):
        self.env, self.rng = env, rng
        self.initial = target + rng.uniform(0, 0.05)
        self.charge = self.initial + coupled
        self.u = 0.0
        self.process = env.process(self.live(reads, breakdown))

    def leak(self):
        u = math.log1p(self.env.now)
        self.charge -= self.initial * 4.21e-3 * (u - self.u)
        self.charge += self.rng.gauss(0, math.sqrt(4.2e-5 * self.initial * (u - self.u)))
        self.u = u

    def live(self, reads, breakdown):
        env, rng = self.env, self.rng
        broken = env.timeout(rng.expovariate(breakdown) * YEAR)
        for event in (reads, env.timeout(YEAR)):
            happened = yield event | broken
            self.leak()
            if broken in happened:
                drain = 720 * rng.lognormvariate(-0.5, 1)
                self.charge *= math.exp((env.now - YEAR) / drain)
                return
            if event is reads:
                dose = rng.lognormvariate(-0.125, 0.5) * 1e-6 * reads.value
                self.charge = math.log(math.exp(self.charge) + dose)

    def sense(self):
        return self.charge + 0.01265 * (self.rng.expovariate(1) - self.rng.expovariate(1))


def random_codeword(rng):
    word = [0] * N
    for residue in range(3):
        cells = rng.sample(range(residue, N, 3), N // 3)
        if sum(a > b for i, a in enumerate(cells) for b in cells[i + 1 :]) % 2:
            cells[0], cells[1] = cells[1], cells[0]
        word[residue::3] = cells
    return word


def failures(words, seed, reads=1e4, breakdown=1e-4):
    rng, failed = random.Random(seed), 0
    for _ in range(words):
        env, word = simpy.Environment(), random_codeword(rng)
        neighbour = [0.0, *rng.sample(LEVELS, N), 0.0]
        burst = env.timeout(YEAR / 2, reads)
        cells = {}
        for cell, target in zip(word, LEVELS, strict=True):
            left, facing, right = neighbour[cell : cell + 3]
            coupled = 0.1 * (0.08 * facing + 0.0048 * (left + right))
            cells[cell] = Cell(env, rng, target, coupled, burst, breakdown)
        env.run(env.all_of([cell.process for cell in cells.values()]))
        reading = sorted(cells, key=lambda cell: -cells[cell].sense())
        failed += LCSseq.distance(word, reading) > 1
    return failed
