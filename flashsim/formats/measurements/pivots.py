"""A pivot table's header, with one condition down and another across, as an ordinary wide one."""

import re

from flashsim.formats.measurements.headings import Glossary
from flashsim.formats.measurements.sheets import Cell, Line
from flashsim.formats.measurements.vocabulary import ACROSS

_BETWEEN = re.compile(r"[\\/|\u2193]|\bvs\b\.?|\bby\b")


def _conditions(line: Line, above: Line | None, glossary: Glossary) -> tuple[str, str] | None:
    """Down and across: both in the corner, or the second on the line above."""
    corner = line.written[0]
    cuts = _BETWEEN.finditer(corner)
    pairs = [(corner[: cut.start()], corner[cut.end() :].strip(" \\/|\u2192")) for cut in cuts]
    if above and len({*above.written}) == 1 and not above.cells[0].text:
        pairs.append((corner, above.written[0]))
    for down, across in pairs:
        if glossary.heading(down.strip()).is_key and glossary.heading(across).role in ACROSS:
            return down.strip(), across
    return None


def unpivoted(lines: list[Line], glossary: Glossary) -> list[Line]:
    """`retention \\ P/E cycles, 500` becomes `retention, P/E cycles = 500`."""
    result: list[Line] = []
    for line in lines:
        corner, *rest = line.written
        is_across = rest and all(re.match(r"[-+\u2212]?[.,]?\d", text) for text in rest)
        if is_across and (found := _conditions(line, result[-1] if result else None, glossary)):
            if found[0] == corner:
                result.pop()
            names = {corner: found[0]} | {text: f"{found[1]} = {text}" for text in rest}
            line = Line(line.number, [Cell(names.get(cell.text, "")) for cell in line.cells])
        result.append(line)
    return result
