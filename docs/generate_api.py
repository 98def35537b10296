"""The text of python-api.md, from the public names' signatures and docstrings."""

import inspect
import re

import flashsim

MODULES = (flashsim, flashsim.permutations)


def signature(function: object) -> str:
    arguments = inspect.signature(function).parameters.values()
    bare = [a.replace(annotation=a.empty) for a in arguments if a.name not in ("self", "cls")]
    return str(inspect.Signature(bare))


def body(documented: object) -> str:
    """A docstring as Markdown: its examples fenced, and its `Args` as a list."""
    text = inspect.getdoc(documented) or ""
    text = re.sub(r"^(>>> .*?)(?=\n\n|\Z)", r"```pycon\n\1\n```", text, flags=re.M | re.S)
    text = re.sub(r"^(Args|Raises):\n", r"\1:\n\n", text, flags=re.M)
    return re.sub(r"^    (\w+): ", r"- `\1`: ", text, flags=re.M)


def members(kind: type) -> list[str]:
    lines = []
    for name in (name for name in vars(kind) if not name.startswith(("_", "model_"))):
        member = getattr(kind, name)
        if (callable(member) or isinstance(member, property)) and member.__doc__:
            call = signature(member) if callable(member) else ""
            summary = " ".join(inspect.getdoc(member).split("\n\n>>>")[0].split())
            lines.append(f"- `{name}{call}`: {summary}")
    return lines


def page() -> str:
    blocks = [
        "# The Python API",
        "`make docs` generates this page from the source, whose examples run as tests. "
        "[Plug-ins](plugins.md) shows how to subclass.",
    ]
    seen = set()
    for module in MODULES:
        blocks.append(f"## `{module.__name__}`")
        named = [(name, getattr(module, name)) for name in module.__all__]
        for name, value in sorted(named, key=lambda item: inspect.isclass(item[1])):
            if callable(value) and value not in seen:
                seen.add(value)
                is_class = inspect.isclass(value)
                blocks += [f"### `{name}{'' if is_class else signature(value)}`", body(value)]
                blocks += filter(None, ["\n".join(members(value) if is_class else [])])
    return "\n\n".join(blocks) + "\n"
