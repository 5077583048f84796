"""The client of shapedex, a search server for patterns in sequences.

    db = shapedex.open("data")          # or shapedex.connect(url)
    db["prices"].add(frame)
    db["prices"].nearest(pattern, k=10).to_pandas()
"""
from .collection import Collection
from .database import Database, connect, open
from .errors import (BadRequest, Conflict, ConnectionFailed, DataWarning, Error, Expired, NotAllowed, NotFound,
                     StartFailed, Timeout, Unavailable)
from .events import Event, Events
from .results import Hit, Hits, Text

__version__ = "0.2.0"

__all__ = ["BadRequest", "Collection", "Conflict", "ConnectionFailed", "DataWarning", "Database", "Error", "Event",
           "Events", "Expired", "Hit", "Hits", "NotAllowed", "NotFound", "StartFailed", "Text", "Timeout",
           "Unavailable", "connect", "open"]
