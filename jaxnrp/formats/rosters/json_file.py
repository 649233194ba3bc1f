"""Our own roster file. Any JSON object with the key `roster` is one."""

import json

from jaxnrp.formats.reading.syntax import JsonObject
from jaxnrp.model.errors import InputError
from jaxnrp.model.instance import Instance
from jaxnrp.model.roster import Roster, RosterLike

_FORMAT = "jaxnrp-roster"
_VERSION = 1


def stored_roster(document: JsonObject) -> RosterLike:
    """The roster in a document of a version that we read, not yet checked against any instance."""
    version = document.get("version", _VERSION)
    if document.get("format") == _FORMAT and version != _VERSION:
        raise InputError(
            f"is a roster file of version {version!r}, but this jaxnrp reads version "
            f"{_VERSION}; upgrade jaxnrp"
        )
    if document["roster"] is None:
        raise InputError("holds no roster: the key 'roster' is null")
    return document["roster"]


def to_json(instance: Instance, roster: Roster) -> str:
    """One line for each nurse, so that people and `diff` can read it."""
    head = {"format": _FORMAT, "version": _VERSION, "instance": instance.name}
    lines = "".join(f"  {_member(*pair)},\n" for pair in head.items())
    rows = ",\n".join(f"    {_member(*pair)}" for pair in roster.items())
    return f'{{\n{lines}  "roster": {{\n{rows}\n  }}\n}}\n'


def _member(key: str, value: object) -> str:
    return json.dumps({key: value}, ensure_ascii=False)[1:-1]
