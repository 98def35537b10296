"""What `check_code` asks of a rewriting code, in the states that it can reach."""

import numpy as np

from flashsim.base.arrays import Ints, as_ints
from flashsim.codes.base import checked_word, quoted, random_below
from flashsim.codes.rewriting.base import NOT_REPEATABLE, RewritingCode

_MOST_CELLS = 60_000  # In all the rewrites that are tried: about a second's work.
_EVERY_MESSAGE = 256  # A code with more is tried on a few random ones in each state.


def reached_words(code: RewritingCode, firsts: Ints, rng: np.random.Generator) -> Ints:
    """Those that rewrites lead to from `firsts`: all, if they are few, and else the deepest first.
    Raises AssertionError for a rewrite that is wrong.
    """
    kind, size = code.modulation, int(code.size)
    waiting = list(map(tuple, firsts.tolist()))
    seen, budget = set(waiting), max(200, _MOST_CELLS // max(6, code.n))
    while waiting and budget > 0:
        held = as_ints(waiting.pop())
        few = range(size) if size <= _EVERY_MESSAGE else [random_below(size, rng) for _ in range(4)]
        for message in few:
            word, budget = (
                checked_word(code, "rewrite", code.rewrite(message, held.copy())),
                budget - 1,
            )
            call = f"rewrite({quoted(message)}, {held.tolist()}) is {word.tolist()}"
            if not np.array_equal(code.rewrite(message, held.copy()), word):
                raise AssertionError(f"{call}, but it {NOT_REPEATABLE}")
            if kind.uses_references and (word < held).any():
                raise AssertionError(f"{call}, which lowers cell {int((word < held).argmax())}")
            if kind.uses_references and word.max() >= kind.levels:
                continue  # It does not fit, and the cells would be erased.
            if not kind.are_words(word[None])[0]:
                raise AssertionError(f"{call}, which is not a valid word")
            if (decoded := code.decode(word.copy())) != message:
                raise AssertionError(f"{call}, which decodes to {quoted(decoded)}")
            if (state := tuple(word.tolist())) not in seen:
                seen.add(state)
                waiting.append(state)
    return as_ints(sorted(seen))
