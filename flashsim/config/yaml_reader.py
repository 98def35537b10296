"""YAML as people type it, with the line of every key.

PyYAML parses the syntax. Its YAML 1.1 values are not used, since they turn `010` into 8, `1:30`
into 90, `no` into false and `1e-3` into text, and let a later key silently replace an earlier one.
"""

import itertools
import re
from typing import Any

import yaml

from flashsim.base.errors import InputError, Key, brief, dotted
from flashsim.base.nested import MAX_DEPTH
from flashsim.base.units import NUMBER, comma_advice

MAX_FILE_BYTES = 250_000
MAX_VALUES = 15_000

_ALWAYS_TEXT = ("name", "label", "file")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_TAG = "tag:yaml.org,2002:"


class _Composer(yaml.BaseLoader):
    """Builds the tree of nodes, and stops early if it grows too large."""

    depth = 0
    nodes = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        self.depth, self.nodes = self.depth + 1, self.nodes + 1
        _check_size(self.depth, self.nodes, event)
        tag = getattr(event, "tag", None)
        if tag not in (None, *(_TAG + kind for kind in ("str", "int", "float", "map", "seq"))):
            raise _problem(event, f"the tag {brief(tag)} is not allowed")
        node: Any = super().compose_node(parent, index)
        if tag == _TAG + "str":
            node.style = '"'
        self.depth -= 1
        return node


def _problem(place: Any, cause: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=cause, problem_mark=place.start_mark)


def _check_size(depth: int, values: int, place: Any) -> None:
    if depth > MAX_DEPTH:
        raise _problem(place, f"nested beyond the limit of {MAX_DEPTH} levels, or an alias loops")
    if values > MAX_VALUES:
        raise _problem(
            place, f"more than the limit of {MAX_VALUES:,} values, with aliases expanded"
        )


class _Builder:
    """Turns YAML's nodes into data, and notes each key's line."""

    def __init__(self) -> None:
        self.lines: dict[Key, int] = {}
        self.values = 0

    def build(self, node: yaml.Node, key: Key) -> Any:
        self.values += 1
        _check_size(len(key), self.values, node)
        self.lines.setdefault(key, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node, as_text=bool(key) and key[-1] in _ALWAYS_TEXT)
        if isinstance(node, yaml.SequenceNode):
            _refuse_split_numbers(node.value, key, in_mapping=False)
            return [self.build(item, (*key, index)) for index, item in enumerate(node.value)]
        result = {}
        for name, (name_node, value) in self._entries(node, key, 0).items():
            self.lines[(*key, name)] = name_node.start_mark.line + 1
            result[name] = self.build(value, (*key, name))
        return result

    def _entries(self, node: yaml.Node, key: Key, depth: int) -> dict[str, tuple[Any, Any]]:
        """A mapping's entries, with merge keys resolved."""
        if not isinstance(node, yaml.MappingNode):
            raise _problem(node, "a merge key (<<) takes a mapping, or a list of mappings")
        self.values += len(node.value) + 1
        _check_size(depth, self.values, node)
        own: dict[str, tuple[Any, Any]] = {}
        for (name, value), (following, _) in itertools.pairwise(node.value):
            _refuse_split_numbers([value, following], (*key, name.value), in_mapping=True)
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise _problem(name, "a key must be a plain name")
            if name.value in own:
                first = own[name.value][0].start_mark.line + 1
                where = dotted((*key, name.value))
                raise _problem(name, f"{where}: duplicate key; it is also on line {first}")
            if ":" in name.value and not name.style and value.value == "":
                raise _problem(name, f"{brief(name.value)}: put a space after the colon")
            own[name.value] = (name, value)
        merged: dict[str, tuple[Any, Any]] = {}
        if "<<" in own:
            sources = own.pop("<<")[1]
            for source in sources.value if isinstance(sources, yaml.SequenceNode) else [sources]:
                merged = self._entries(source, key, depth + 1) | merged
        return merged | own


def _scalar(node: yaml.ScalarNode, as_text: bool) -> object:
    text: str = node.value
    if node.style or (as_text and text):
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if len(text) <= 100 and re.fullmatch(NUMBER, text):
        digits = text.replace("_", "")
        return int(digits) if digits.lstrip("+-").isdigit() else float(digits)
    return text


def _refuse_split_numbers(nodes: list[Any], key: Key, in_mapping: bool) -> None:
    """Inside brackets a decimal comma cuts a number in two. `[1,2,3]` is a fair list, but
    `[0,5, 1,5]` and `[0,004]` are not.
    """
    pairs = list(itertools.pairwise(nodes))
    gaps = [right.start_mark.index - left.end_mark.index for left, right in pairs]
    for (left, right), gap in zip(pairs, gaps, strict=True):
        if gap != 1 or not all(
            isinstance(n, yaml.ScalarNode) and not n.style for n in (left, right)
        ):
            continue
        cut = re.fullmatch(r"[-+]?[0-9]+", left.value) and re.match(
            r"[0-9]+(?![0-9.])", right.value
        )
        if cut and (in_mapping or max(gaps) > 1 or re.match("0[0-9]", right.value)):
            advice = comma_advice(f"{left.value},{right.value}")
            advice += "" if in_mapping else ", or put a space after every comma between values"
            raise _problem(left, f"{dotted(key)}: {advice}")


def parse_yaml(text: str, source: str, key: Key = ()) -> tuple[Any, dict[Key, int]]:
    """The data in `text`, and the line of each key. `key` is where the text belongs."""
    builder, text = _Builder(), _tabs_to_spaces(text, source)
    try:
        root = yaml.compose(text, Loader=_Composer)
        return (None if root is None else builder.build(root, key)), builder.lines
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line, cause = mark.line + 1 if mark else 1, str(error.problem)
        if error.context and error.context_mark:
            cause += f" ({error.context} on line {error.context_mark.line + 1})"
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        cause = "a control character; is this a text file?"
    except (ValueError, OverflowError):
        line, cause = 1, "a quoted string holds an escape that is not a character"
    raise InputError(f"{source}:{line}: {cause}" if not key else f"{source}: {cause}")


def _tabs_to_spaces(text: str, source: str) -> str:
    """PyYAML refuses every tab. Only one that indents is really in doubt."""
    if indent := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, indent.start()) + 1
        raise InputError(f"{source}:{line}: a tab indents this line; YAML needs spaces")
    return text.replace("\t", " ")
