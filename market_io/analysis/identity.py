"""What an answer says of the market that it is about: its name, and whether it is synthetic."""

from contextlib import suppress
from pathlib import Path

from schemas.errors import SettingsError
from schemas.settings import SETTINGS_FILE, load_settings


def identify_market(folder: Path) -> tuple[str, bool]:
    """Give the market's name, and whether the name or the settings' opening comment calls it synthetic.

    Results outlive their settings, so broken ones only cost the name.
    """
    name, opening = folder.resolve().name, ""
    with suppress(SettingsError):
        name = load_settings(folder).name
    with suppress(OSError):
        opening = (folder / SETTINGS_FILE).read_text(encoding="utf-8-sig", errors="replace").partition("\n")[0]
    return name, "synthetic" in name.lower() or (opening.startswith("#") and "is synthetic" in opening)


def synthetic_note(folder: Path) -> list[str]:
    """Give the sentence that marks an answer on a synthetic market, or none."""
    return ["The data is synthetic."] if identify_market(folder)[1] else []
