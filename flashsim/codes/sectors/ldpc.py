"""Gray-labelled levels under a low-density parity-check code."""

from typing import TYPE_CHECKING

from flashsim.base.arrays import Ints
from flashsim.base.errors import ParameterError
from flashsim.codes.sectors import ldpc_parameters
from flashsim.codes.sectors.ldpc_parameters import Matrix, Rate, Transpose, Weight
from flashsim.codes.sectors.mapped import MappedCode
from flashsim.codes.sectors.mapped_ldpc import MappedLdpc
from flashsim.codes.sectors.mapping import OnLevels
from flashsim.codes.sectors.parameters import Bytes, GrayCode, GrayLevels, PageName, labelled_levels

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class LDPC(MappedCode):
    """Fixed levels with an LDPC code, from a file or built. A word lists each cell's level,
    or its bit on one `page`.

    The stored bits fill the cells' Gray labels in order, top bit first, and zeros fill the last.

    >>> code = LDPC(bytes=128, rate=0.8, levels=8)
    >>> code.n, code.bits
    (427, 1024.0)
    """

    mapped: MappedLdpc
    default_decoder = "min-sum"
    is_bounded = False

    def __init__(
        self,
        matrix: Matrix = None,
        bytes: Bytes = None,
        rate: Rate = None,
        levels: GrayLevels = 4,
        page: PageName = None,
        gray: GrayCode = None,
        transpose: Transpose = None,
        weight: Weight = None,
    ) -> None:
        cell = labelled_levels(levels, gray, page)
        ldpc_parameters.require_one_source(matrix, transpose, bytes=bytes, rate=rate, weight=weight)
        if matrix is not None:
            encoder = ldpc_parameters.read(matrix, transpose, cell.label_bits)
        elif bytes is None:
            raise ParameterError(("bytes",), "is required, unless `matrix` is given")
        elif rate is None:
            raise ParameterError(("rate",), "is required with `bytes`")
        else:
            encoder = ldpc_parameters.built(8 * bytes, rate, weight, cell.label_bits)
        self.checks, self.encoder = encoder.checks, encoder
        mapping = OnLevels(cell, len(encoder.stored))
        super().__init__(MappedLdpc(encoder, mapping), len(encoder.information))

    @property
    def parity_checks(self) -> "csr_array":
        """[check, bit], as a SciPy sparse array. It includes any punctured bits."""
        return self.checks.in_scipy()

    def unsatisfied_checks(self, readings: Ints) -> Ints:
        return self.mapped.unsatisfied_checks(readings)
