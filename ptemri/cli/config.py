"""ptemri config: list the presets, or print one to edit."""

from typing import Annotated

import typer


def config(name: Annotated[str | None, typer.Argument(help="A preset or a TOML file.")] = None) -> None:
    """List the presets, or print every setting of one."""
    if name is None:
        from ptemri.config.presets import presets, summary

        for preset, path in presets().items():
            print(f"{preset:<16}{summary(path)}")
        return
    from ptemri.config.presets import unguarded_layers
    from ptemri.config.schema import checked_config
    from ptemri.config.text import annotated

    print(annotated(checked_config(unguarded_layers([name]))))
