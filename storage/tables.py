"""CSV files as people and spreadsheets save them: in any encoding, with any delimiter, under any title."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import fsspec

from ..settings.errors import InputError

_DELIMITERS = ",;\t|"
# UTF-32's marks begin with UTF-16's, so they are tried first.
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ABSENT = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b]")
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$")


@dataclass(frozen=True)
class Row:
    where: str  # the file and the line, for messages
    cells: Mapping[str, str]  # by the caller's names for the columns
    units: Mapping[str, str]  # as headings give them in brackets

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str, may_be_thousands: bool = False) -> float | None:
        """None where it is absent. Where values can pass 1000, one written as 1.234 or 1,234 is refused."""
        given = self.text(column)
        if given.lower() in _ABSENT:
            return None
        plain = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", given.replace("\u2212", "-").removeprefix("'"))
        if may_be_thousands and _MAY_BE_THOUSANDS.fullmatch(plain):
            whole, part = re.split("[.,]", plain)
            raise self.error(f"{column} {given} is ambiguous. Write {whole}{part}, or {whole}.{part}0")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain.replace(",", "."))):
            raise self.error(f"{column} is {given!r}, which is no number. Write it as in -12.5, without a unit")
        return value

    def error(self, cause_and_remedy: str) -> InputError:
        return InputError(f"{self.where}: {cause_and_remedy}.")


def read_table(
    location: str, columns: Mapping[str, Collection[str]], needed: Collection[str], encoding: str | None, key: str
) -> Iterator[Row]:
    """`columns` gives each one's other headings, and the rest are ignored.

    `encoding` is for a file that is not Unicode, and `key` is the setting that holds it.
    """
    text = _decode(_read(location), location, encoding, key)
    header_line, delimiter, headings = _find_header(text, columns, needed, location)
    places = _places_of(headings, columns)
    units = {name: unit[1].strip() for name, at in places.items() if (unit := _UNIT.search(headings[at]))}
    for line, cells in _records(text, delimiter, location):
        if line <= header_line or not any(cells) or cells == headings or _is_comment(cells):
            continue
        row = Row(
            f"{location}, line {line}", {name: cells[at] for name, at in places.items() if at < len(cells)}, units
        )
        if any(cells[len(headings) :]):
            raise row.error(f"it has more cells than the header. Put quotes around a value that holds {delimiter!r}")
        yield row


def _read(location: str) -> bytes:
    try:
        system, path = fsspec.core.url_to_fs(location if "://" in location else f"file://{location}")
        return bytes(system.cat_file(path))
    except (OSError, ValueError, ImportError) as error:
        raise InputError(
            f"Cannot read {location}: {getattr(error, 'strerror', None) or error}. Check the path."
        ) from None


def _decode(content: bytes, location: str, legacy: str | None, key: str) -> str:
    if content.startswith(_WORKBOOKS):
        raise InputError(f"{location} is a workbook or an archive. Save it as CSV UTF-8.")
    encoding = next((name for name, marks in _MARKS.items() if content.startswith(marks)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:16]:  # UTF-16 without a mark
        encoding = "utf-16-le" if content.index(b"\0") % 2 else "utf-16-be"
    line = 0
    for attempt in filter(None, (encoding, legacy)):
        try:
            return re.sub(r"\r+\n?", "\n", content.decode(attempt)).replace("\ufeff", "").rstrip("\0\x1a")
        except UnicodeDecodeError as error:
            line = len(content[: error.start + 1].splitlines())
    raise InputError(
        f"{location}, line {line}: the text is not {legacy or 'UTF-8'}, and one code page cannot be told from another. "
        f'Save it as CSV UTF-8, or set {key}, such as "cp1250" for Central or "cp1252" for Western Europe.'
    )


def _records(text: str, delimiter: str, location: str) -> Iterator[tuple[int, list[str]]]:
    """With the line that each begins on."""
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any(cell.count(delimiter) > 1 and "\n" in cell for cell in cells):
                raise csv.Error("a quote runs on over the next rows")
            yield line, [" ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).split()) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{location}, line {line}: {error}. Close its quotes, or save the file as CSV.") from None


def _find_header(
    text: str, columns: Mapping[str, Collection[str]], needed: Collection[str], location: str
) -> tuple[int, str, list[str]]:
    """The first line that names all needed columns, with some delimiter."""
    best: Collection[str] = ()
    for line, words in enumerate(text.split("\n")[:100], 1):
        for delimiter in _DELIMITERS:
            headings = next(_records(words, delimiter, location), (0, []))[1]
            found = _places_of(headings, columns)
            if all(name in found for name in needed):
                plain = [_plain(heading) for heading in headings]
                if twice := next((name for name, at in found.items() if plain.count(plain[at]) > 1), None):
                    raise InputError(f"{location}, line {line}: two columns are headed {twice}. Remove one.")
                return line, delimiter, headings
            best = max(best, found, key=len)
    missing = " and ".join(name for name in needed if name not in best)
    raise InputError(f"{location} has no column headed {missing}. Begin it with a line such as: {','.join(columns)}")


def _places_of(headings: list[str], columns: Mapping[str, Collection[str]]) -> dict[str, int]:
    plain = [_plain(heading) for heading in headings]
    found = {
        name: [plain.index(n) for n in map(_plain, (name, *others)) if n in plain] for name, others in columns.items()
    }
    return {name: places[0] for name, places in found.items() if places}


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", heading).lower())


def _is_comment(cells: list[str]) -> bool:
    """A name may begin with # too, but then no space follows, and more cells do."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))
