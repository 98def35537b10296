"""A plug-in code: the first half of the cells carries a ranking, and the second half repeats it."""

import itertools

import flashsim


class Repeat(flashsim.Code):
    def __init__(self, n: int):
        if n % 2 or not 4 <= n <= 16:
            raise ValueError("n must be even, and from 4 to 16")
        self.n = n
        self.half = n // 2
        self.orders = list(itertools.permutations(range(self.half)))
        self.messages = {order: message for message, order in enumerate(self.orders)}
        self.size = len(self.orders)

    def encode(self, message):
        order = self.orders[message]
        return [*order, *(cell + self.half for cell in order)]

    def decode(self, reading):
        cells = list(map(int, reading))
        first = tuple(cell for cell in cells if cell < self.half)
        second = tuple(cell - self.half for cell in cells if cell >= self.half)
        return self.messages[first] if first == second else None
