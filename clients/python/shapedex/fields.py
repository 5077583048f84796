"""Turns Python's values and keywords into the JSON, parameters and paths of a request."""
import datetime
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote

from .errors import BadRequest

Json = dict[str, Any]

# A string, or numbers in a list, an array or a Series. None and NaN are gaps.
Values = str | Iterable[float | None]


def plain(value: Any) -> Any:
    """What `json` can write. It knows NumPy and pandas by their methods, so that neither is imported."""
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, float):
        return None if value != value else float(value)
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {key: plain(member) for key, member in value.items()}
    if hasattr(value, "columns"):
        raise TypeError("a DataFrame has several series; pick one, as in frame['ACME']")
    if getattr(getattr(value, "dtype", None), "kind", None) == "M":
        return [plain(each) for each in value] if value.ndim else str(value)
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, bytes):
        return value.decode()
    return [plain(each) for each in value] if isinstance(value, Iterable) else float(value)


def fields_of(keywords: Mapping[str, Any]) -> Json:
    """`from_` stands for `from`, which Python keeps for itself. None counts as left out."""
    return {name.removesuffix("_"): fields_of(value) if name == "like" and isinstance(value, Mapping) else plain(value)
            for name, value in keywords.items() if value is not None}


def encode(value: object) -> bytes:
    """An infinity is left for the server to refuse."""
    return json.dumps(value, separators=(",", ":")).encode()


def _parameter(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_parameter, value))
    return value if isinstance(value, str) else encode(value).decode()


def parameters_of(keywords: Mapping[str, Any]) -> dict[str, str]:
    return {name: _parameter(value) for name, value in fields_of(keywords).items()}


def checked_name(name: str) -> str:
    """A name such as `..` would lead the request to another route, so the server cannot be left to judge it."""
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", name):
        raise BadRequest("bad_request", f"the name {name!r} must have 1 to 64 letters, digits, _ or -")
    return name


def place_of(id: str) -> tuple[str, Json]:
    """The last segment of a text's path, and its parameters. URL libraries and proxies shorten `.` and `..`."""
    if not id:
        raise BadRequest("bad_request", "the id is empty; give one of 1 to 1,024 bytes")
    return ("-", {"id": id}) if id in (".", "..") else (quote(id, safe=""), {})
