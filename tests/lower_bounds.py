"""Prints pip constraints that hold each requirement of pyproject.toml to its lower bound."""

import re
import tomllib
from pathlib import Path


def pins(project):
    """A dependency must have a bound, since it could not be tested otherwise. A tool need not.

    >>> pins({"dependencies": ["a>=1.2"], "optional-dependencies": {"test": ["b", "c >= 3, <4"]}})
    ['a==1.2', 'c==3']
    >>> pins({"dependencies": ["a"], "optional-dependencies": {}})
    Traceback (most recent call last):
    ValueError: a: give a lower bound
    """
    extras = [text for extra in project["optional-dependencies"].values() for text in extra]
    found = set()
    for requirement in project["dependencies"] + extras:
        if bound := re.match(r"([\w.-]+)[^;]*>=\s*([\w.]+)", requirement):
            found.add("==".join(bound.groups()))
        elif requirement in project["dependencies"]:
            raise ValueError(f"{requirement}: give a lower bound")
    return sorted(found)


if __name__ == "__main__":
    text = (Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8")
    print(*pins(tomllib.loads(text)["project"]), sep="\n")
