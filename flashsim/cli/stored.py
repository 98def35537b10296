"""What the commands that show stored runs share."""

from pathlib import Path

from flashsim.base.errors import InputError, brief
from flashsim.runner.results import stored_layout
from flashsim.store.layout import Layout


def layouts_in(folders: list[Path]) -> list[Layout]:
    """Runs of one name go by their folders instead."""
    folders = list(dict.fromkeys(folders))
    layouts = [stored_layout(folder) for folder in folders]
    if len({layout.name for layout in layouts}) < len(layouts):
        return [layout._replace(name=str(f)) for layout, f in zip(layouts, folders, strict=True)]
    return layouts


def filters(where: list[str] | None) -> dict[str, list[str]]:
    """A key that is given again keeps one more value."""
    wanted: dict[str, list[str]] = {}
    for text in where or []:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not key:
            raise InputError(f"--where: expected KEY=VALUE, got {brief(text)}")
        wanted.setdefault(key, []).append(value)
    return wanted
