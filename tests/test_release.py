"""What each release promised. `python tests/test_release.py`, run on a release, prints its record.

A record is never edited. If counts differ from it, see "Compatibility" in docs/architecture.md.
"""

import contextlib
import dataclasses
import inspect
import json
import sqlite3
import tempfile
from pathlib import Path

import pytest
import typer.main
import yaml

import flashsim
from flashsim.cli import app
from flashsim.config.presets import PRESETS
from flashsim.plugins.identity.fingerprint import Fingerprint

FIXTURES = Path(__file__).parent / "fixtures"
EXPERIMENTS = sorted(FIXTURES.glob("release-*/experiments/*.yaml"))
RECORDS = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(FIXTURES.glob("release-*/record.json"))
}
COUNTED = ("code", "decoder", "n", "words", "detected", "undetected", "cell_error_rate")
COSTS = ("attempts", "senses", "senses_p99", "latency_us", "rber")
TINY = {"codes": [{"type": "uncoded", "n": 4}], "stop": {"words": 50}}


def arguments_of(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def public_names():
    """Each public name, with its arguments if it is a function."""
    found = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (flashsim, flashsim.permutations)
        for name in module.__all__
    }
    for name, kind in list(found.items()):
        for base in reversed(kind.__mro__) if isinstance(kind, type) else ():
            if base.__module__.startswith("flashsim"):
                members = (m for m in vars(base) if not m.startswith(("_", "model_")))
                found |= {f"{name}.{member}": getattr(kind, member) for member in members}
    return {name: arguments_of(v) if inspect.isfunction(v) else [] for name, v in found.items()}


def commands():
    return {
        name: {flag: repr(p.default) for p in command.params for flag in p.opts}
        for name, command in typer.main.get_command(app).commands.items()
    }


def outputs(folder):
    """The columns and fields of everything that is written or returned, in order."""
    swept = TINY | {
        "channel": {"program": {"sigma": 0.3}},
        "sweep": {"channel.program.sigma": [0.2, 0.3]},
    }
    found = {"lifetime": list(flashsim.lifetime(swept, 0.5, folder, 1)[0])}
    for estimator in ("plain", "rare"):
        flashsim.run(swept | {"estimator": estimator}, folder, 1)
        found[estimator] = (folder / "results.csv").read_text().splitlines()[0].split(",")
    report = flashsim.channel_report(swept, words=50)
    for record in (flashsim.trace(swept), report, report.voltages):
        found[type(record).__name__] = [field.name for field in dataclasses.fields(record)]
    return found


def flattened(data, prefix=""):
    if not isinstance(data, dict):
        return {prefix[1:]: data}
    return {k: v for key in data for k, v in flattened(data[key], f"{prefix}.{key}").items()}


def preset_values(name, folder):
    flashsim.run(TINY | {"channel": {"preset": name}}, folder, 1)
    return flattened(yaml.safe_load((folder / "config.yaml").read_text())["channel"])


def counts_and_hashes(path, folder):
    rows = flashsim.run(path, folder, 1).rows
    with contextlib.closing(sqlite3.connect(folder / "store.sqlite")) as store:
        hashes = sorted({setup for (setup,) in store.execute("SELECT setup FROM chunks")})
    costs = [[row[column] for column in COSTS] for row in rows if row["attempts"]]
    return {
        "counts": [[row[column] for column in COUNTED] for row in rows],
        # A plug-in's hash depends on how its code is identified, which may improve.
        "hashes": None if path.stem == "plugins" else hashes,
    } | ({"costs": costs} if costs else {})


@pytest.fixture(params=RECORDS)
def released(request):
    return RECORDS[request.param]


def test_public_names_keep_their_arguments(released):
    names = public_names()
    for name, before in released["names"].items():
        positional = [argument for argument in before if argument[1] != "KEYWORD_ONLY"]
        assert names[name][: len(positional)] == positional, name
        assert all(argument in names[name] for argument in before), name
        assert all(a in before or a[2] != "required" for a in names[name]), name


def test_commands_keep_their_flags(released):
    now = commands()
    for name, flags in released["commands"].items():
        assert flags.items() <= now[name].items(), name


@pytest.mark.usefixtures("no_figures")
def test_released_columns_come_first_and_in_order(released, tmp_path):
    now = outputs(tmp_path)
    for name, columns in released["outputs"].items():
        assert now[name][: len(columns)] == columns, name


@pytest.mark.usefixtures("no_figures")
def test_presets_and_defaults_keep_their_values(released, tmp_path):
    for name, values in released["presets"].items():
        assert values.items() <= preset_values(name, tmp_path).items(), name


@pytest.mark.parametrize("path", EXPERIMENTS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
@pytest.mark.usefixtures("no_figures")
def test_an_unchanged_file_keeps_its_counts_and_hashes(tmp_path, path):
    assert counts_and_hashes(path, tmp_path) == RECORDS[path.parts[-3]]["experiments"][path.stem]


@pytest.mark.parametrize(
    ("name", "released_hash"),
    [
        ("Code", "7a119ecc39a7"),
        ("Decoder", "663ba169f17c"),
        ("Mechanism", "8f436c6b7bf7"),
        ("Reader", "822d50959eef"),
        ("HammingComponent", "8bad301234c1"),
        ("InputError", "b6ba712eb1ed"),
        ("check_code", "7e82dc029f9b"),
        ("distance", "6cd2587dda8f"),
        ("make_channel", "26f35e6ea376"),
        ("make_code", "e824a80bb039"),
        ("make_decoder", "47cee05321ee"),
        ("translocate", "349f760eec45"),
    ],
)
def test_a_plug_in_that_uses_a_public_name_keeps_its_identity(name, released_hash):
    assert Fingerprint("", [], {}).of(getattr(flashsim, name)).startswith(released_hash)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record = {
            "names": public_names(),
            "commands": commands(),
            "outputs": outputs(Path(scratch, "outputs")),
            "presets": {name: preset_values(name, Path(scratch, name)) for name in PRESETS},
            "experiments": {
                path.stem: counts_and_hashes(path, Path(scratch, path.stem))
                for path in EXPERIMENTS
                if path.parts[-3] == f"release-{flashsim.__version__}"
            },
        }
    sections = (
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in section.items())
        + "\n}"
        for title, section in record.items()
    )
    print("{" + ",\n".join(sections) + "}")
