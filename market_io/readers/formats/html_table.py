"""Tables in HTML, which many portals hand out under the name of an `.xls` file."""

import re
from html.parser import HTMLParser

from market_io.readers.decoding import head_text, read_text
from market_io.readers.formats.worksheet import Cells, Worksheet
from market_io.readers.source import Source, UnreadableError

_WIDEST_SPAN, _MOST_CELLS = 10_000, 10_000_000
_TOO_LARGE, _SAVE_AS_CSV = f"its table is past the limit of {_MOST_CELLS:,} cells", "Save it as CSV."


def recognises(source: Source) -> bool:
    """Know the file by its first tags."""
    text = head_text(source, "latin-1").lstrip().lower()
    return text.startswith("<") and re.search(r"<(html|table)\b", text) is not None


def sheets_of(source: Source) -> list[Worksheet]:
    """Give the document as one sheet: its tables, one below the other, with the text between them as titles."""
    declared = re.search(r"charset=[\"']?(windows-125[0-8])", head_text(source, "latin-1").lower())
    parser = _Parser()
    parser.feed(read_text(source, declared[1] if declared else None))
    parser.close()
    if parser.open_tables or not parser.has_table:
        raise UnreadableError("it is a web page that is cut off, or has no table")
    width = max((max(row, default=0) + 1 for row in parser.rows), default=0)
    if width * len(parser.rows) > _MOST_CELLS:
        raise UnreadableError(_TOO_LARGE, _SAVE_AS_CSV)
    cells: Cells = [[row.get(place, "") for place in range(width)] for row in parser.rows]
    return [Worksheet("", False, lambda: cells)]


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[dict[int, str]] = []  # each cell by its column; a merged one fills all that it spans
        self.row, self.open_tables, self.cell_count = -1, 0, 0
        self.has_table = self.is_hidden = False
        self.span: tuple[int, int] | None = None  # the rows and columns of the cell that is open
        self.text = ""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.is_hidden |= tag in ("style", "script", "title", "xml")
        if tag in ("table", "tr", "td", "th") or (not self.open_tables and tag in ("p", "div", "h1", "h2", "h3", "br")):
            self._close_cell()
        self.text += " " * (tag == "br")
        self.open_tables += tag == "table"
        self.has_table |= tag == "table"
        self.row += tag == "tr"
        if tag in ("td", "th"):
            spans = (dict(attrs).get(name) or "" for name in ("rowspan", "colspan"))
            down, across = (
                min(int(span), _WIDEST_SPAN) or 1 if re.fullmatch("[0-9]{1,9}", span) else 1 for span in spans
            )
            self.span, self.row = (down, across), max(self.row, 0)

    def handle_endtag(self, tag: str) -> None:
        self.is_hidden &= tag not in ("style", "script", "title", "xml")
        if tag in ("table", "tr", "td", "th", "caption"):
            self._close_cell()
        self.open_tables -= tag == "table" and self.open_tables > 0

    def handle_data(self, data: str) -> None:
        self.text += "" if self.is_hidden else data

    def _close_cell(self) -> None:
        text, self.text = " ".join(self.text.split()), ""
        if not (self.span or text):
            return
        (down, across), self.row, self.span = self.span or (1, 1), self.row + (not self.span), None
        if (count := self.cell_count + down * across) > _MOST_CELLS:
            raise UnreadableError(_TOO_LARGE, _SAVE_AS_CSV)
        self.cell_count = count
        self.rows += [{} for _ in range(self.row + down - len(self.rows))]
        first = next(place for place in range(len(self.rows[self.row]) + 1) if place not in self.rows[self.row])
        for row in self.rows[self.row : self.row + down]:
            row.update(dict.fromkeys(range(first, first + across), text))
