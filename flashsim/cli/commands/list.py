"""`flashsim list`."""

import textwrap
from typing import Any

from flashsim.cli.commands.init import templates


def list_everything() -> None:
    """List the codes, decoders, presets and templates."""
    from flashsim.channels import FlashChannel, TranslocationChannel, Workload
    from flashsim.channels.reading.readers import READERS
    from flashsim.cli.output import print_table
    from flashsim.codes import CODES
    from flashsim.config.describe import sections_of, signature_of, summary_of
    from flashsim.config.presets import PRESETS
    from flashsim.config.schema import StopRule
    from flashsim.decoders import DECODERS
    from flashsim.device.pulses import Pulses
    from flashsim.plugins.loading.finding import entry_points

    listed: dict[str, Any] = {"Codes": CODES, "Decoders": DECODERS, "Readers": READERS}
    for heading, (title, kinds) in zip(("type", "decoder", "reader"), listed.items(), strict=True):
        print_table(
            [heading, "parameters [default]", "what it does"],
            (
                [name, textwrap.fill(signature_of(kind), 40), textwrap.fill(summary_of(kind), 60)]
                for name, kind in kinds.items()
            ),
            title,
        )
    sections = {f"channel.{name}": kind for name, kind in sections_of(FlashChannel).items()}
    sections = {
        "channel": FlashChannel,
        **sections,
        "channel.program.pulses": Pulses,
        "channel, type translocation": TranslocationChannel,
        "workload": Workload,
        "stop": StopRule,
    }
    print_table(
        ["section", "keys [default]"],
        ([name, textwrap.fill(signature_of(kind), 90)] for name, kind in sections.items()),
        "The rest of an experiment file",
    )
    installed = [
        [n, what, place]
        for what in ("code", "decoder", "reader", "component", "mechanism")
        for n, place in entry_points(what).items()
    ]
    if installed:
        print_table(["name", "kind", "class"], installed, "Installed plug-ins")
    for name, preset in PRESETS.items():
        print_table(
            ["parameter", "value", "status"],
            (
                [k, str(v), status]
                for status, values in preset.by_status.items()
                for k, v in values.items()
            ),
            textwrap.fill(
                f"Preset {name}: {preset.summary} {preset.source} "
                "Any other parameter has its default, which is assumed.",
                100,
            ),
        )
    print_table(
        ["template", "what it shows"],
        (
            [name, path.read_text("utf-8").splitlines()[0].lstrip("# ")]
            for name, path in templates().items()
        ),
        "Templates for `flashsim init`",
    )
