"""Channels: what happens to a word between writing and reading."""

from flashsim.channels.base import Channel
from flashsim.channels.flash import FlashChannel
from flashsim.channels.reading.readout import Link, Readout
from flashsim.channels.translocation import TranslocationChannel
from flashsim.channels.workload import Workload

__all__ = [
    "CHANNELS",
    "Channel",
    "FlashChannel",
    "Link",
    "Readout",
    "TranslocationChannel",
    "Workload",
]

CHANNELS: dict[str, type[Channel]] = {"flash": FlashChannel, "translocation": TranslocationChannel}
