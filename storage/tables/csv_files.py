"""CSV files as people and spreadsheets save them: in any encoding, with any delimiter, under any title."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from fnmatch import fnmatchcase
from functools import cached_property

from ...settings.errors import InputError
from .cells import Complain, decode, read_bytes, records, refuse
from .dates import DateOrder, date_order, is_clock, parse_time

Headings = Mapping[str, Collection[str]]

_DELIMITERS = ",;\t|"
ABSENT = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
_PLAIN_SIGNS = {0x2212: "-", 0x2013: "-"} | {0xFEE0 + ord(sign): sign for sign in "+,-.0123456789"}  # and wide ones
UNIT = re.compile(r"\s*[(\[](.*)[)\]]$")


@dataclass
class Sheet:
    """What the rows of one file share. All is by the caller's names for the columns."""

    location: str
    headings: Mapping[str, str]  # as the file spells them
    groups: Mapping[str, list[str]]  # the columns of each, in the file's order
    order: DateOrder | None
    order_key: str
    cells: list[dict[str, str]] = field(default_factory=list)
    _orders: dict[str, DateOrder | None] = field(default_factory=dict)
    _times: dict[tuple[str, str], datetime] = field(default_factory=dict)

    @cached_property
    def units(self) -> dict[str, str]:
        return {name: unit[1].strip() for name, heading in self.headings.items() if (unit := UNIT.search(heading))}

    @cached_property
    def thousands_mark(self) -> str | None:
        """The point or the comma, if the file's decimals all show the other."""
        texts = {text for cells in self.cells for text in cells.values()}
        sure = [text for text in texts if _NUMBER.fullmatch(text) and not _MAY_BE_THOUSANDS.fullmatch(text)]
        unused = [mark for mark in ".," if not any(mark in text for text in sure)]
        return unused[0] if len(unused) == 1 else None

    def time(self, text: str, dates: str, zone: str) -> datetime:
        if dates not in self._orders:
            self._orders[dates] = self.order or date_order({cells.get(dates, "") for cells in self.cells})
        if (dates, text) not in self._times:
            self._times[dates, text] = parse_time(text, self._orders[dates], self.order_key, zone)
        return self._times[dates, text]


@dataclass(frozen=True)
class Row:
    sheet: Sheet
    line: int
    cells: Mapping[str, str]  # by the caller's names for the columns

    @property
    def where(self) -> str:
        return f"{self.sheet.location}, line {self.line}"

    @property
    def units(self) -> Mapping[str, str]:
        """As headings give them in brackets."""
        return self.sheet.units

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str, may_be_thousands: bool = False) -> float | None:
        """None where it is absent. 1.234 and 1,234 follow the file's other decimals, or are refused on request."""
        plain = given = self.text(column)
        if given.lower() in ABSENT:
            return None
        if not _NUMBER.fullmatch(plain):
            plain = given.translate(_PLAIN_SIGNS).removeprefix("'")
            plain = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", plain)
            if grouped := _GROUPED.fullmatch(plain):
                plain = plain.replace(grouped[1], "")
            if not _NUMBER.fullmatch(plain):
                plain = "nan"
        if doubtful := _MAY_BE_THOUSANDS.fullmatch(plain):
            whole, part = plain.split(doubtful[1])
            if may_be_thousands:
                raise self.error(f"{column} {given} is ambiguous. Write {whole}{part}, or {whole}.{part}0")
            if doubtful[1] == self.sheet.thousands_mark:
                plain = whole + part
        if not math.isfinite(value := float(plain.replace(",", "."))):
            raise self.error(f"{column} is {given!r}, which is no number. Write it as in -12.5, without a unit")
        return value

    def time(self, column: str, date: str = "date") -> datetime:
        """In UTC. Where the column holds only the time of day, the column `date` gives the rest."""
        given, dates = self.text(column), column
        if given.lower() in ABSENT:
            raise self.error(f"{column} is missing. Fill it in, or remove the line")
        if self.text(date) not in ("", given) and is_clock(given):
            day = re.sub(r"[ T]00:00(:00)?$", "", self.text(date))
            given, dates = f"{day} {given}", date
        try:
            return self.sheet.time(given, dates, self.units.get(column, ""))
        except ValueError as error:
            raise self.error(f"{column} {given!r} {error}") from None

    def error(self, cause_and_remedy: str) -> InputError:
        return InputError(f"{self.where}: {cause_and_remedy}.")


def read_table(
    location: str,
    columns: Headings,
    needed: Collection[str],
    encoding: str | None,
    key: str,
    *,
    groups: Headings | None = None,
    order: DateOrder | None = None,
    order_key: str = "the date order",
    complain: Complain = refuse,
    content: bytes | None = None,
) -> Iterator[Row]:
    """`columns` gives each one's other headings, and the rest are ignored. The first that the file has is taken:
    the column's own name, unless that is listed among the others.

    `groups` gives patterns such as "member_*" for the columns that remain, which `row.sheet.groups` then names.
    `encoding` is for a file that is not Unicode, and `order` for dates such as 01/02/2024. `key` and `order_key`
    are the settings that hold them. If `complain` returns, reading goes on past a broken row or a strange code page.
    """
    lines = decode(read_bytes(location, complain) if content is None else content, location, encoding, key, complain)
    header_line, delimiter, headings = _find_header(lines, columns, needed, location)
    places = places_of(headings, columns)
    members: dict[str, list[str]] = {}
    for group, patterns in (groups or {}).items():
        free = [(at, heading) for at, heading in enumerate(headings) if heading and at not in places.values()]
        found = [(heading, at) for at, heading in free if any(heading_matches(heading, p) for p in patterns)]
        members[group] = [heading for heading, _ in found]
        if twice := next((name for name in members[group] if members[group].count(name) > 1), None):
            raise InputError(f"{location}, line {header_line}: two columns are headed {twice}. Remove one.")
        places |= dict(found)
    sheet = Sheet(location, {name: headings[at] for name, at in places.items()}, members, order, order_key)
    rows = []
    for line, cells in records(["\n"] * header_line + lines[header_line:], delimiter, location, complain):
        if not any(cells) or cells == headings or _is_comment(cells):
            continue
        named = {name: cells[at] for name, at in places.items() if at < len(cells)}
        row = Row(sheet, line, named)
        if any(cells[len(headings) :]):
            complain(
                row.error(f"it has more cells than the header. Put quotes around a value that holds {delimiter!r}")
            )
        else:
            sheet.cells.append(named)
            rows.append(row)
    yield from rows


def _find_header(
    lines: list[str], columns: Headings, needed: Collection[str], location: str
) -> tuple[int, str, list[str]]:
    """The first line that names all needed columns, with some delimiter."""
    best: Collection[str] = ()
    for line, words in enumerate(lines[:100], 1):
        for delimiter in _DELIMITERS:
            headings = next(records([words.rstrip("\n")], delimiter, location, lambda _: None), (0, []))[1]
            found = places_of(headings, columns)
            if all(name in found for name in needed):
                plain = [plain_heading(heading) for heading in headings]
                if twice := next((name for name, at in found.items() if plain.count(plain[at]) > 1), None):
                    raise InputError(f"{location}, line {line}: two columns are headed {twice}. Remove one.")
                return line, delimiter, headings
            best = max(best, found, key=len)
    missing = " and ".join(name for name in needed if name not in best)
    raise InputError(f"{location} has no column headed {missing}. Begin it with a line such as: {','.join(columns)}")


def places_of(headings: list[str], columns: Headings) -> dict[str, int]:
    plain = [plain_heading(heading) for heading in headings]
    found = {
        name: [plain.index(n) for n in map(plain_heading, others if name in others else (name, *others)) if n in plain]
        for name, others in columns.items()
    }
    return {name: places[0] for name, places in found.items() if places}


def heading_matches(heading: str, pattern: str) -> bool:
    return fnmatchcase(plain_heading(heading), "*".join(map(plain_heading, pattern.split("*"))))


def plain_heading(heading: str) -> str:
    return re.sub(r"[\W_]", "", UNIT.sub("", heading).lower())


def _is_comment(cells: list[str]) -> bool:
    """A name may begin with # too, but then no space follows, and more cells do."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))
