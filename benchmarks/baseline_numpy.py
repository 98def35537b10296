"""The reference work as a vectorised NumPy script, with RapidFuzz for the distances.

Written from the device's laws alone: it imports nothing from flashsim.
"""

import numpy as np
from rapidfuzz.distance import LCSseq
from rapidfuzz.process import cpdist

N = 24
YEAR = 8760.0
BATCH = 4096
LEVELS = np.linspace(4.55, 2.0, N) - 1.4


def random_codewords(count, rng):
    classes = rng.permuted(
        np.broadcast_to(np.arange(N // 3, dtype=np.uint8), (count, 3, N // 3)), axis=2
    )
    first, second = np.triu_indices(N // 3, 1)
    odd = np.logical_xor.reduce(classes[..., first] > classes[..., second], axis=2)
    classes[odd, :2] = classes[odd, 1::-1]
    return (
        (3 * classes + np.arange(3, dtype=np.uint8)[:, None]).transpose(0, 2, 1).reshape(count, N)
    )


def leak(charge, initial, start, end, rng):
    du = np.log1p(end) - np.log1p(start)
    noise = np.sqrt(4.2e-5 * du * initial) * rng.standard_normal(charge.shape)
    return charge - 4.21e-3 * du * initial + noise


def sensed_charges(words, rng, reads, breakdown):
    initial = np.empty(words.shape)
    np.put_along_axis(initial, words, LEVELS, axis=1)
    initial += rng.uniform(0, 0.05, words.shape)
    neighbour = rng.permuted(np.broadcast_to(LEVELS, words.shape), axis=1)
    written = initial + 0.008 * neighbour
    written[:, 1:] += 0.00048 * neighbour[:, :-1]
    written[:, :-1] += 0.00048 * neighbour[:, 1:]

    halfway = leak(written, initial, 0, YEAR / 2, rng)
    disturbed = np.log(np.exp(halfway) + 1e-6 * reads * rng.lognormal(-0.125, 0.5, words.shape))
    charge = leak(disturbed, initial, YEAR / 2, YEAR, rng)

    share = -np.expm1(-breakdown)
    broken = rng.choice(charge.size, rng.binomial(charge.size, share), replace=False)
    when = -np.log1p(-share * rng.random(len(broken))) / breakdown * YEAR
    late = when > YEAR / 2
    before = np.where(late, disturbed.flat[broken], written.flat[broken])
    held = leak(before, initial.flat[broken], late * YEAR / 2, when, rng)
    charge.flat[broken] = held * np.exp((when - YEAR) / (720 * rng.lognormal(-0.5, 1, len(broken))))
    return charge + rng.laplace(0, 0.01265, words.shape)


def as_bytes(rankings):
    """RapidFuzz is quickest on byte strings. Adding one keeps NumPy from trimming zeros."""
    return (rankings + 1).astype(np.uint8).view(f"S{N}").ravel().tolist()


def failures(words, seed, reads=1e4, breakdown=1e-4):
    rng, failed = np.random.default_rng(seed), 0
    for start in range(0, words, BATCH):
        stored = random_codewords(min(BATCH, words - start), rng)
        readings = np.argsort(-sensed_charges(stored, rng, reads, breakdown), axis=1)
        changed = (stored != readings).any(axis=1)
        distances = cpdist(
            as_bytes(stored[changed]), as_bytes(readings[changed]), scorer=LCSseq.distance
        )
        failed += int((distances > 1).sum())
    return failed
