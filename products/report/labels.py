"""Names, numbers and times as the pictures give them."""

from datetime import datetime

from ...settings.field_names import FieldName

MINUS = "\N{MINUS SIGN}"


def title_of(field: FieldName) -> str:
    name = str(field.attributes["long_name"]).replace(" the past ", " ").removesuffix(" since the previous time")
    return name[0].upper() + name[1:]


def number(value: float, decimals: int | None = None) -> str:
    text = f"{round(value, 9) + 0:g}" if decimals is None else f"{round(value, decimals) + 0:.{decimals}f}"
    return text.replace("-", MINUS)


def lead(minutes: int) -> str:
    return f"+{minutes // 60} h" + (f" {minutes % 60} min" if minutes % 60 else "")


def moment(time: datetime) -> str:
    return f"{time:%a %d %b %Y, %H:%M} UTC"


def valid(time: datetime, minutes: int) -> str:
    return f"{moment(time)} ({lead(minutes)})"


def position(latitude: float, longitude: float) -> str:
    longitude = (longitude + 180) % 360 - 180
    return f"{abs(latitude):.2f}°{'NS'[latitude < 0]} {abs(longitude):.2f}°{'EW'[longitude < 0]}"
