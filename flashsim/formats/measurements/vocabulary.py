"""The words that tables use for conditions and values."""

import functools
import re
import unicodedata


def _synonyms(**names: str) -> dict[str, str]:
    return {
        phrase: name
        for name, phrases in names.items()
        for phrase in (name.replace("_", " "), *filter(None, phrases.split(", ")))
    }


# Columns that say what a row's values belong to.
KEYS = _synonyms(
    pe_cycles="pe, pec, pe cycle, pe count, pe cycle count, pecycles, cycles, cycle, cycle count, "
    "wear, erase count, erase cycles, program erase cycles, we cycles",
    reads="read count, read counts, read cycles, read disturb, read disturbs, read disturb count",
    temperature="temp, bake temperature, bake temp, retention temperature, storage temperature",
    retention="retention time, retention age, data retention, time, age, bake time, storage time",
    scheme="modulation",
    read="read mode, read method, references",
    state="level, program state, programmed state",
    boundary="valley",
    wordline="word line, wl, layer",
    voltage="vth, vt, v th, threshold voltage, bin, bin centre, bin center, bin voltage, "
    "read level, read voltage, vread, v read",
    page="page type, logical page, page name, page kind",
    offset="read offset, read level offset, voltage offset, vref offset, reference offset",
    bits="bits read, read bits, total bits, page bits, bits per page",
    bytes="page bytes, bytes read, read bytes, total bytes, bytes per page, page size bytes",
    statistic="stat, quantity, metric, measure, moment, parameter",
)
# Columns that hold values. A `value` column leaves the quantity to a `statistic` column.
QUANTITIES = _synonyms(
    rber="ber, raw ber, bit error rate, raw bit error rate, bit error rates, raw bit error rates",
    cell_error_rate="cer, cell error rates, errors per cell, symbol error rate",
    mean="means, average, avg, mu, \N{GREEK SMALL LETTER MU}",
    sd="std, stdev, stddev, std dev, st dev, std deviation, standard deviation, "
    "standard deviations, deviation, deviations, sigma, \N{GREEK SMALL LETTER SIGMA}",
    count="counts, cells, cell count, frequency",
    cells_in_bin="",
    cells_below="count below, below, on cells, cells on, conducting cells",
    cells_above="count above, above, off cells, cells off",
    bit_errors="bit error count, fail bits, failed bits, fail bit count, failed bit count, fbc, "
    "error bits, bit flips",
    best_offset="best offsets, optimal offset, optimal offsets, best read offset, "
    "optimal read offset",
    best_offset_sd="",
    value="values",
)
SCHEMES = _synonyms(
    mlc="",
    slc="",
    tlc="",
    qlc="",
    multipermutation="multi permutation, multipermutations, rank modulation",
)
READ_MODES = _synonyms(optimal="optimum, opt", fixed="")
LEVELS_OF = {"slc": 2, "tlc": 8, "qlc": 16}
# From the first page to the last. Makers differ in which of these a chip has.
PAGES = _synonyms(
    lsb="lower, low, lp",
    csb="middle, mid, center, centre, mp",
    msb="upper, up",
    extra="xp",
    top="tsb, tp",
)
RATES = ("rber", "cell_error_rate", "bit_errors")
BEST_OFFSETS = ("best_offset", "best_offset_sd")
ACROSS = ("pe_cycles", "reads", "temperature", "retention", "voltage", "offset")  # A pivot table.
BIN_COUNTS = ("count", "cells_in_bin")
CELL_COUNTS = (*BIN_COUNTS, "cells_below", "cells_above")
VOLTAGE_UNITS = _synonyms(
    v="volt, volts",
    mv="millivolts",
    steps="step, dac, dac steps, adc, adc steps, lsb, a u, au, normalized, normalised",
)
RATE_UNITS = _synonyms(percent="%, pct", ppm="", fraction="")
THOUSANDS = ("k", "thousand", "thousands")
# The units of the size of a read. Flash pages come in powers of two, so their K is 1,024 bytes.
SIZE_UNITS = {
    "bytes": {"": 1, "b": 1, "bytes": 1, "million": 10**6, "mib": 2**20}
    | dict.fromkeys(("k", "kb", "kbytes", "ki", "kib"), 1024),
    "bits": {
        "": 1,
        "bits": 1,
        "million": 10**6,
        "k": 1000,
        "kbit": 1000,
        "ki": 1024,
        "kibit": 1024,
    },
}
DOUBTFUL_KILOS = ("k", "kb", "kbytes", "kbit")  # Some mean 1,000 by these, and some 1,024.

_QUANTITY = re.compile(rf"\b({'|'.join(sorted(QUANTITIES, key=len, reverse=True))})\b")


@functools.lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Text without its differences of case, width and spacing."""
    text = text.replace("\N{MASCULINE ORDINAL INDICATOR}", "°")
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(text: str) -> str:
    """A name without its punctuation.

    >>> words("P/E_Cycles"), words("Temp. (°C)"), words("No. of reads")
    ('pe cycles', 'temp c', 'reads')
    """
    plain = " ".join(re.findall(r"\d+\.\d+|[^\W_]+|%", folded(text)))
    plain = re.sub(r"\b([pw]) e\b", r"\1e", plain)
    return re.sub(
        r"^(?:(?:number|num|no|n) )?(?:of )?(?=reads|cycles|pe |cells|bit|fail)", "", plain
    )


def take_quantities(phrase: str) -> tuple[set[str], str]:
    """The quantities that a phrase names, and the rest of it."""
    found = {QUANTITIES[name] for name in _QUANTITY.findall(phrase)}
    return found - {"value"} or found, " ".join(_QUANTITY.sub(" ", phrase).split())
