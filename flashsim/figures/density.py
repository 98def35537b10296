"""Bits per cell in words. Those of a code on one page are only a part of what its cells hold."""

from collections.abc import Sequence

from flashsim.figures.families import span
from flashsim.figures.series import Record
from flashsim.store.layout import StoredRow


def is_one_page(entry: StoredRow) -> bool:
    """Whether its cells hold other pages too. Stores of earlier releases can tell as well."""
    own = entry.parameters
    is_page = own.get("page", "None") != "None" and entry.mixed_pages == 1
    return entry.label_bits == 1 and is_page and own.get("levels") != 2


def page_mark(records: Sequence[Record]) -> str:
    pages = [is_one_page(record.entry) for record in records]
    return " (one page)" if all(pages) else " (some of one page)" * any(pages)


def density_of(records: Sequence[Record], unit: str = "") -> str:
    """The range of these rows' bits per cell."""
    numbers = span((record.row["bits_per_cell"] for record in records), "{:.2f}".format)
    return f"{numbers} {unit}".strip() + page_mark(records)


def with_page_note(note: str, is_page: bool) -> str:
    """The `note` of an analysis's row."""
    own = "this is one page: the cells' other pages are neither counted nor judged" * is_page
    return "; ".join(filter(None, [note, own]))
