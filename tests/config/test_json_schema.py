import json
import re
from typing import Annotated

import pytest
import yaml
from helpers import ROOT
from jsonschema import Draft7Validator
from pydantic import Field

import flashsim
from flashsim.codes import CODES
from flashsim.config.experiment import read_experiment
from flashsim.config.json_schema import experiment_schema
from flashsim.config.resolved import resolved_file
from flashsim.config.yaml_reader import parse_yaml

CODE = "codes: [{type: uncoded, n: 5}]\n"
SOFT = "codes: [{type: uncoded, n: 5, decoder: {type: soft, assumes: ?}}]"
PLUGINS = """
import flashsim

class D(flashsim.Decoder):
    def __init__(self, code, window): super().__init__(code)
    def decode(self, readings, voltages): return self.code.decode_batch(readings)

class Mine(flashsim.Code):
    def __init__(self, n, anything): self.n, self.size = n, 2
    def encode(self, message): return sorted(range(self.n), reverse=bool(message))
    def decode(self, reading): return int(reading[0] > reading[-1])

class M(flashsim.Mechanism):
    x: float
"""


@pytest.fixture(scope="module")
def problems():
    validator = Draft7Validator(experiment_schema())
    return lambda data: [error.message for error in validator.iter_errors(data)]


def test_the_command_prints_a_valid_schema(cli):
    Draft7Validator.check_schema(json.loads(cli("schema")[1]))


def test_every_shipped_file_validates_however_yaml_is_read(problems):
    folders = ("configs", "examples", "tests/fixtures")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.yaml")]
    texts = [path.read_text(encoding="utf-8") for path in paths]
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        texts += re.findall(r"^```yaml\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    texts.append(resolved_file(read_experiment(ROOT / "configs/retention.yaml")))
    experiments = [text for text in texts if "codes:" in text]
    assert len(experiments) > 20
    for text in experiments:
        assert problems(yaml.safe_load(text)) == problems(parse_yaml(text, "")[0]) == [], text


@pytest.mark.parametrize(
    "text",
    [
        "codes: [{type: Single_Translocation, n: 9, decoder: {type: 'my.py:D', window: 3}}]",
        "codes: [{type: 'my.py:Mine', n: 4}]\nsweep: {codes.0.anything: [1, 2]}",
        CODE + "channel: {preset: chip.yaml, leakage: off, mechanisms: [{type: 'my.py:M', x: 1}]}",
        CODE + "workload: {temperature: [{at: 30 C}, {after: 1 day, at: 85 °C}], scrub: null}",
        CODE + "sweep: {'codes.n, seed': [[5, 1]], skip_impossible: true}",
        CODE + "channel: {window: [2, 4]}\nsweep: {channel.window.0: [1]}",
        SOFT.replace("?", "{channel.preset: planar-mlc, workload: {retention: 1 day}}"),
    ],
)
@pytest.mark.usefixtures("no_figures")
def test_what_runs_is_accepted(problems, text, tmp_path):
    files = {"a.yaml": text, "my.py": PLUGINS, "chip.yaml": "assumed: {program.sigma: 0.1}"}
    for name, content in files.items():
        (tmp_path / name).write_text(content, encoding="utf-8")
    flashsim.run(tmp_path / "a.yaml", tmp_path / "out", 1, overrides={"stop.words": 8})
    for written in (text, (tmp_path / "out/config.yaml").read_text(encoding="utf-8")):
        assert problems(yaml.safe_load(written)) == []


@pytest.mark.parametrize(
    "text",
    [
        "codes: [{type: uncodd}]",
        "codes: [{type: uncoded, m: 5}]",
        "codes: [{type: uncoded, n: 0}]",
        "codes: [{type: mlc, levels: 3}]",
        "codes: [{type: uncoded, decoder: nearst}]",
        "codes: [{type: uncoded, decoder: {type: nearest, x: 1}}]",
        CODE + "channel: {preset: planar}",
        CODE + "channel: {leakage: {rte: 1}}",
        CODE + "channel: {type: translocation, pe_cycles: 1}",
        CODE + "workload: {retention: 5}",
        CODE + "sweep: {workload.retenton: [1 h]}",
        CODE + "sweep: {channel.pe_cycles: {from: 1, to: 2}}",
        CODE + "stop: {floor: 2}",
        SOFT.replace("?", "{seed: 1}"),
        SOFT.replace("?", "{}").replace("soft", "bounded"),
    ],
)
def test_mistakes_are_found(problems, text):
    assert problems(yaml.safe_load(text))


def test_a_new_code_appears_by_itself(monkeypatch):
    class New(CODES["uncoded"]):
        def __init__(self, girth: Annotated[int, Field(ge=6)] = 6) -> None: ...

    monkeypatch.setitem(CODES, "new", New)
    validator = Draft7Validator(experiment_schema())
    valid = [validator.is_valid({"codes": [{"type": "new", "girth": girth}]}) for girth in (4, 6)]
    assert valid == [False, True]
