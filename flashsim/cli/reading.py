"""From a command's file and options to a checked experiment."""

import re
from pathlib import Path
from typing import Any

from flashsim.advice.experiment import advised_experiment
from flashsim.base.errors import InputError, brief
from flashsim.base.nested import parse_key
from flashsim.cli.distance_progress import measuring_display
from flashsim.cli.output import tell
from flashsim.cli.progress import announce_compiling
from flashsim.cli.warning import stop_if_warned
from flashsim.codes.codebook import Codebook
from flashsim.config.experiment import Experiment
from flashsim.config.sweeps import SKIP_IMPOSSIBLE
from flashsim.config.yaml_reader import parse_yaml


def experiment_from(
    file: Path,
    settings: list[str] | None,
    sweeps: list[str] | None,
    strict: bool,
    skip_impossible: bool = False,
) -> Experiment:
    announce_compiling()
    overrides: dict[str, Any] = {f"sweep.{SKIP_IMPOSSIBLE}": True} if skip_impossible else {}
    for option, texts in (("--set", settings), ("--sweep", sweeps)):
        for text in texts or []:
            key, equals, value = (part.strip() for part in text.partition("="))
            if not equals or not key:
                raise InputError(f"{option}: expected KEY=VALUE, got {brief(text)}")
            if option == "--sweep":
                is_whole = re.match(r"\[\s*\[" if "," in key else r"[\[{]", value)
                key, value = f"sweep.{key}", value if is_whole else f"[{value}]"
            if key in overrides:
                raise InputError(f"{option}: {key} is given twice")
            is_text = option == "--set" and key.endswith(("label", "name", "file"))
            as_typed = is_text and value[:1] not in "'\""
            overrides[key] = (
                value if as_typed else parse_yaml(value, f"{option} {text}", parse_key(key))[0]
            )
    with measuring_display():
        experiment = advised_experiment(file, overrides, origin="command line")
    stop_if_warned(strict)
    for code in {id(row.code): row.code for row in experiment.rows}.values():
        if isinstance(code, Codebook):
            tell(f"Read {code.summary}")
    for line in experiment.skipped:
        tell(f"Skipped {line}")
    return experiment
