"""Puts the page together: template, styles, scripts, Plotly and packed data in one file."""

import base64
import gzip
import json
import os
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from market_report import wording
from schemas.errors import RynokError
from schemas.wording import counted, number, short

# The scripts share one scope, and run in this order, before those of the optional sections and `main`.
_SCRIPTS = (
    *("base", "plot", "time", "tables"),
    *("prices", "curves", "cover", "coupling", "network", "balancing", "auction", "compare", "sweep", "records"),
)


def pack(data: Any) -> str:
    """Give data as gzipped JSON in base 64: small, unpacked only when needed, and free of anything that HTML reads."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()


def render(**context: Any) -> str:
    """Fill the template. All of `context` is escaped."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(_part("page.html")).render(
        **context,
        wording=wording,
        counted=counted,
        number=number,
        short=short,
        styles=_part("page.css"),
        plotly=get_plotlyjs().replace("</script", r"<\/script"),
        scripts="\n".join(
            _part(f"{name}.js") for name in (*_SCRIPTS, *(own.name for own in context["own_sections"]), "main")
        ),
    )


def save(path: Path, content: bytes) -> None:
    """Write the file whole or not at all, so that a failure keeps an earlier report."""
    unfinished = path.with_name(f".rynok-report-{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            unfinished.write_bytes(content)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise RynokError(f"{path} cannot be written: {error.strerror}. Choose another place with --out.") from error


def _part(name: str) -> str:
    return files("market_report").joinpath("page", name).read_text(encoding="utf-8")
