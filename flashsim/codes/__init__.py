"""The built-in codes, by the names that experiment files use."""

from flashsim.codes.base import Code
from flashsim.codes.codebook import Codebook
from flashsim.codes.rewriting.prefix import Prefix
from flashsim.codes.rewriting.push_up import PushUp
from flashsim.codes.rewriting.wom import RivestShamir, Wom
from flashsim.codes.rivals.chebyshev import Chebyshev
from flashsim.codes.rivals.kendall_bch import KendallBCH
from flashsim.codes.rivals.uncoded import Uncoded
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.codes.sectors.ldpc import LDPC
from flashsim.codes.sectors.mlc import MLC
from flashsim.codes.sectors.multipermutation import Multipermutation
from flashsim.codes.ulam.even import Even
from flashsim.codes.ulam.hadamard import Hadamard
from flashsim.codes.ulam.interleaved import Interleaved
from flashsim.codes.ulam.levenshtein import Levenshtein
from flashsim.codes.ulam.partial import Partial
from flashsim.codes.ulam.random_code import RandomCode
from flashsim.codes.ulam.recursive import Recursive
from flashsim.codes.ulam.searched import Searched
from flashsim.codes.ulam.single_error import SingleRightTranslocation, SingleTranslocation
from flashsim.codes.ulam.successor import Successor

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
    "searched": Searched,
    "kendall-bch": KendallBCH,
    "chebyshev": Chebyshev,
    "codebook": Codebook,
    "mlc": MLC,
    "multipermutation": Multipermutation,
    "concatenated": Concatenated,
    "ldpc": LDPC,
    "wom": Wom,
    "rivest-shamir": RivestShamir,
    "push-up": PushUp,
    "prefix": Prefix,
}
