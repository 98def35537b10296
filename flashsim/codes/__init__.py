"""The built-in codes, by the names that experiment files use."""

from flashsim.codes.base import Code
from flashsim.codes.chebyshev import Chebyshev
from flashsim.codes.codebook import Codebook
from flashsim.codes.even import Even
from flashsim.codes.hadamard import Hadamard
from flashsim.codes.interleaved import Interleaved
from flashsim.codes.kendall_bch import KendallBCH
from flashsim.codes.levenshtein import Levenshtein
from flashsim.codes.mlc import MLC
from flashsim.codes.multipermutation import Multipermutation
from flashsim.codes.partial import Partial
from flashsim.codes.random_code import RandomCode
from flashsim.codes.recursive import Recursive
from flashsim.codes.single_error import SingleRightTranslocation, SingleTranslocation
from flashsim.codes.successor import Successor
from flashsim.codes.uncoded import Uncoded

__all__ = ["CODES", "Code"]

CODES: dict[str, type[Code]] = {
    "uncoded": Uncoded,
    "even": Even,
    "levenshtein": Levenshtein,
    "single-right-translocation": SingleRightTranslocation,
    "single-translocation": SingleTranslocation,
    "interleaved": Interleaved,
    "recursive": Recursive,
    "partial": Partial,
    "hadamard": Hadamard,
    "random": RandomCode,
    "successor": Successor,
    "kendall-bch": KendallBCH,
    "chebyshev": Chebyshev,
    "codebook": Codebook,
    "mlc": MLC,
    "multipermutation": Multipermutation,
}
