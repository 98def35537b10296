"""Shows a docstring's doctest as code on the site, where Markdown would take it for a quotation."""

import re

import griffe


class FencedExamples(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            example = r"(?ms)^(>>> .*?)(?=\n\n|\Z)"
            obj.docstring.value = re.sub(example, r"```pycon\n\1\n```", obj.docstring.value)
