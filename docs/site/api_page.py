"""How docstrings and signatures appear on the API page."""

import re

import griffe


class FencedExamples(griffe.Extension):
    """Shows a doctest as code, where Markdown would take it for a quotation."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            example = r"(?ms)^(>>> .*?)(?=\n\n|\Z)"
            obj.docstring.value = re.sub(example, r"```pycon\n\1\n```", obj.docstring.value)


class DefaultValues(griffe.Extension):
    """Shows a default's value in place of a private constant's name, which a reader cannot find."""

    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        for parameter in func.parameters:
            name = str(parameter.default)
            if name.startswith("_") and name in func.module.members:
                parameter.default = getattr(func.module.members[name], "value", name)
