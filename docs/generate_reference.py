"""Write experiment-file.md from the schema. With --check, fail if it is out of date."""

import inspect
import sys
from pathlib import Path

from flashsim.base.nested import MAX_DEPTH
from flashsim.base.parameters import MAX_CELLS, MAX_LISTED_WORDS
from flashsim.channels import FlashChannel, TranslocationChannel, Workload
from flashsim.channels.reading.readers import READERS
from flashsim.codes import CODES
from flashsim.config import yaml_reader
from flashsim.config.describe import parameters_of, sections_of, signature_of, summary_of
from flashsim.config.grid import MAX_ROWS
from flashsim.config.points import MAX_EVENTS_PER_WORD
from flashsim.config.presets import PRESETS
from flashsim.config.schema import Outline, Presentation, StopRule
from flashsim.config.sweeps import MAX_POINTS, Range
from flashsim.decoders import DECODERS
from flashsim.device.pulses import MAX_PULSES, Pulses
from flashsim.formats.codebooks.reader import MAX_CODEBOOK_BYTES

VALUES = """\
| kind | written as |
|---|---|
| number | `0.001`, `1e-3`, `1e7`, `1_000`. `010` is ten. A decimal comma, NaN and `1:30` are refused. |
| duration | `90 s`, `5 min`, `12h`, `30 days`, `2 weeks`, `6 months`, `1 Year`, `10 yrs`, or `0`. A year is 8,760 h and a month 730 h. `1 m` is refused. |
| temperature | `30 C`, `85 °C`, `303 K` |
| name of a type | in any letter case, with `-` or `_` |
| `name`, `label` | text, exactly as typed: `no` and `1.10` stay as they are |

Anchors and merge keys work. A file may be UTF-8, UTF-16 or UTF-32, with any line ends; anything
else is read as Windows-1252, with a warning. Paths are relative to the file."""

SWEEPS = """\
Each entry under `sweep` is a dotted key with a list of values or a range. Several keys make a grid.
`codes.n` applies to every code that has `n`, and `codes.1.n` to the second alone. `seed`,
`codes.decoder`, a decoder's parameters and `channel.preset` can be swept too. A sweep that changes nothing is refused.

Keys that are joined by commas move together: `codes.n, codes.t: [[24, 1], [48, 2]]` gives two points.

`skip_impossible: true` under `sweep`, or `--skip-impossible`, leaves out and lists the points at which
a code does not exist, such as an n too short for its t. A value outside its own range, a decoder that
does not fit, a plug-in's bug, and a code that exists at no swept number are still refused. A plug-in
says that it does not exist by raising `ValueError` in its own file."""

# The device's page has their formulas, typeset.
LAWS = {
    name: f"See [its law](device.md#{name.replace('_', '-')})."
    for name in ("program", "leakage", "read_disturb", "write_disturb", "breakdown")
}


def table(headings: list[str], rows: list[list[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(str(c).replace("|", r"\|") for c in line) + " |" for line in lines
    )


def keys(kind: type) -> str:
    return table(
        ["key", "default", "meaning"],
        [[f"`{p.key}`", p.default, p.meaning] for p in parameters_of(kind)],
    )


def section(heading: str, kind: type, extra: str = "") -> list[str]:
    return [
        heading,
        LAWS.get(heading.partition("channel.")[2][:-1]) or inspect.getdoc(kind),
        *filter(None, [extra]),
        keys(kind),
    ]


def catalogue(heading: str, kinds: dict[str, type]) -> list[str]:
    rows = [[f"`{name}`", signature_of(kind), summary_of(kind)] for name, kind in kinds.items()]
    meanings = {(p.key, p.meaning): None for kind in kinds.values() for p in parameters_of(kind)}
    return [
        table([heading, "parameters [default]", "what it does"], rows),
        table(["parameter", "meaning"], [[f"`{key}`", meaning] for key, meaning in meanings]),
    ]


def page() -> str:
    blocks = [
        "# The experiment file",
        "`make docs` generates this page from the schema.",
        "## Top level",
        keys(Outline),
        "## Values",
        VALUES,
        "## `codes`",
        "Each entry has a `type`, that type's parameters, and these. [Codes](codes.md) explains them.",
        keys(Presentation),
        *catalogue("`type`", CODES),
        "A `decoder` is a name, or a mapping of `type` and its parameters. [Decoders](decoders.md) explains them, and `assumes`.",
        *catalogue("`decoder`", DECODERS),
        "A `reader` is given likewise. [Reading](reading.md) explains them.",
        *catalogue("`reader`", READERS),
        *section(
            "## `channel`, with `type: flash` (the default)",
            FlashChannel,
            "`preset` names a preset, or a file such as [`flashsim fit`](fitting.md) writes. It fills in values, which the keys below override one by one. A mechanism that "
            "neither names is off, and `leakage: off` turns off a preset's. `mechanisms` lists "
            "[plug-ins](plugins.md). [The device](device.md) explains the model.",
        ),
    ]
    for name, kind in sections_of(FlashChannel).items():
        blocks += section(f"### `channel.{name}`", kind)
        if name == "program":
            more = "[Programming pulse by pulse](programming.md) explains them."
            blocks += section("### `channel.program.pulses`", Pulses, more)
    for name, preset in PRESETS.items():
        rows = [
            [status, ", ".join(f"`{k}: {v}`" for k, v in values.items())]
            for status, values in preset.by_status.items()
        ]
        blocks += [
            f"### `preset: {name}`",
            f"{preset.summary} {preset.source}",
            table(["status", "parameters"], [*rows, ["assumed", "all others, at their defaults"]]),
        ]
    limits = {
        "experiment file": f"{yaml_reader.MAX_FILE_BYTES:,} bytes",
        "values in it, with aliases expanded": f"{yaml_reader.MAX_VALUES:,}",
        "nesting": f"{MAX_DEPTH} levels",
        "n": f"{MAX_CELLS:,}",
        "sweep": f"{MAX_POINTS:,} points, {MAX_ROWS:,} rows",
        "expected events per word": f"{MAX_EVENTS_PER_WORD:,}",
        "pulses in one write": f"{MAX_PULSES:,}",
        "codebook": f"{MAX_LISTED_WORDS:,} words, {MAX_CODEBOOK_BYTES:,} bytes",
    }
    blocks += [
        *section("## `channel`, with `type: translocation`", TranslocationChannel),
        *section("## `workload`", Workload),
        *section("## `sweep`", Range, SWEEPS),
        *section("## `stop`", StopRule),
        "## Limits",
        table(["what", "at most"], [list(item) for item in limits.items()]),
    ]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    path = Path(__file__).with_name("experiment-file.md")
    if "--check" not in sys.argv:
        path.write_text(page(), encoding="utf-8")
    elif path.read_text(encoding="utf-8") != page():
        sys.exit(f"{path.name} is out of date: run `make docs`")
