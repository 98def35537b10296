"""A decoder that checks its arrays, and then decodes as a run does."""

from pathlib import Path
from typing import Any

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.cautions import collecting, under
from flashsim.base.errors import InputError, brief
from flashsim.base.nested import plain
from flashsim.channels.law.cell_law import CellLaw
from flashsim.codes import CODES, Code
from flashsim.decoders import Decoder
from flashsim.decoders.observation import Observation
from flashsim.pieces.arguments import checked_code, checked_voltages
from flashsim.plugins.catalogue import Catalogue
from flashsim.plugins.checks.coder import Coder
from flashsim.plugins.checks.tracebacks import plugin_tracebacks

_NO_LAW = "needs the cell law; pass law=channel.cell_law(code, workload)"


class CheckedDecoder(Decoder):
    """What `make_decoder` returns. Any other attribute is that of the decoder inside."""

    def __init__(self, coder: Coder, title: str, law: CellLaw | None) -> None:
        super().__init__(coder.code)
        self._coder, self._title, self._law = coder, title, law
        self.rng = np.random.default_rng(0)
        if law is not None:
            self.law = law
        inner = getattr(coder.code, "inner_decoder", coder.decoder)
        self._needs_voltages = coder.decoder.needs_law or inner.needs_law
        if self._needs_voltages and law is None:
            raise InputError(f"{title} {_NO_LAW}")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._coder.decoder, name)

    def __repr__(self) -> str:
        return f"<Decoder {self._title} for {self.code!r}>"

    def _lent_law(self) -> CellLaw:
        if self._law is None:
            raise InputError(f"{self._title} {_NO_LAW}")
        return self.law

    def decode(self, readings: Ints, voltages: Floats | None = None) -> tuple[Ints, Mask]:
        readings = self.code.modulation.checked(readings, "readings")
        if voltages is None and self._needs_voltages:
            raise InputError(f"voltages: {self._title} needs them, beside the readings")
        voltages = None if voltages is None else checked_voltages(voltages, readings)
        if not len(readings):
            return readings.copy(), np.zeros(0, bool)
        with plugin_tracebacks():
            seen = Observation(readings, voltages, self._lent_law)
            found, decoded, _ = self._coder.decode_observed(seen, lambda: self.rng)
        return found.copy() if np.may_share_memory(found, readings) else found, decoded


def make_decoder(
    type: str | type[Decoder], code: Code, law: CellLaw | None = None, **parameters: Any
) -> Decoder:
    """Build a decoder for `code`, by the name and the parameters that a file would give.

    `law` comes from a channel's `cell_law`, for a decoder that needs it. The result's
    `decode(readings, voltages=None)` gives the codewords [word, cell], and a mask [word] that is
    False where it declares a failure.

    >>> import flashsim
    >>> code = flashsim.make_code("single-translocation", n=12)
    >>> reading = flashsim.translocate(code.encode(5), 0, 9)
    >>> found, ok = flashsim.make_decoder("bounded", code).decode([reading])
    >>> code.decode(found[0]), ok.tolist()
    (5, [True])
    """
    levels = checked_code(code).modulation.levels
    if law is not None and not isinstance(law, CellLaw):
        raise InputError(f"law: expected one from a channel's cell_law, got {brief(law)}")
    if law is not None and len(law.masses) != levels:
        raise InputError(f"law: it has {len(law.masses)} levels, and the code has {levels}")
    with under("decoder"):
        blueprint = Catalogue(Path.cwd()).decoder({"type": type, **plain(parameters)}, code)
    if blueprint.assumes:
        raise InputError("assumes: here, pass the law of the assumed conditions as `law`")
    with collecting(), plugin_tracebacks():
        is_plugin = code.__class__ not in CODES.values()
        coder = blueprint.coder_for(code, code.__class__.__name__, is_plugin)
    settings = ", ".join(f"{key}={value}" for key, value in blueprint.shown.items())
    return CheckedDecoder(coder, blueprint.short_name + f" ({settings})" * bool(settings), law)
