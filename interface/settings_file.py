"""Writing a new settings file."""

from pathlib import Path

from ..settings import presets
from ..settings.errors import InputError


def write_settings_file(file: Path, preset: str) -> str:
    """Never over an existing one. Returns what it proposes to change, if anything."""
    tables = presets.preset(preset)
    text = presets.commented_toml(tables)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as target:
            target.write(text)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Choose another name.") from None
    return presets.proposal(tables)
