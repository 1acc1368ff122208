"""Takes credentials out of whatever is stored, logged or shown."""

import os
import re
from typing import Any

_HIDDEN = "***"
_SECRET_NAME = r"[\w-]*(?:secret|token|passw(?:or)?d|auth_string|(?:api|access)[_-]key)[\w-]*"
_PATTERNS = (
    re.compile(r"(://)[^/\s]+(?=@)"),  # user:password@
    re.compile(r"(://[^\s:@/]+:)(?!\d+/)[^\s@]+(?=@)"),  # a password with a slash in it
    re.compile(r"(://[^\s?]*\?)[^\s=]+=[^\s'\"]*"),  # a signed address
    re.compile(rf"(\b{_SECRET_NAME}=)[^\s,'\"]+", re.IGNORECASE),
)
_SHORTEST_SECRET = 8  # shorter values would be found in innocent text


def redact(text: str) -> str:
    for pattern in _PATTERNS:
        text = pattern.sub(rf"\1{_HIDDEN}", text)
    for name, value in os.environ.items():
        is_path = value.startswith("/") and name.endswith(("FILE", "PATH", "DIR"))
        if len(value) >= _SHORTEST_SECRET and value in text and _names_a_secret(name) and not is_path:
            text = text.replace(value, _HIDDEN)
    return text


def redacted(value: Any) -> Any:
    """Of settings at any depth. In a command, the word after a secret's name is that secret."""
    if isinstance(value, dict):
        return {key: redacted(item) for key, item in value.items()}
    if isinstance(value, list):
        pairs = zip([None, *value], value, strict=False)
        return [_HIDDEN if _names_a_secret(before) else redacted(item) for before, item in pairs]
    return redact(value) if isinstance(value, str) else value


def _names_a_secret(word: object) -> bool:
    return isinstance(word, str) and bool(re.fullmatch(_SECRET_NAME, word, re.IGNORECASE))
