"""What decides a study's result. A checkpoint or a finished result is taken up again only if all of it is the same.

The input files' checksums are not enough: their order, or a change in Python, can make another record of them.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpcstoch.core.errors import some
from hpcstoch.core.flow_record import FlowRecord
from hpcstoch.core.option import Option, Settings
from hpcstoch.formats.results.output_folder import RECORD_FILE
from hpcstoch.formats.results.result import Result, read_document
from hpcstoch.formats.text import checksum
from hpcstoch.parallel.agreement import comparable

Identity = dict[str, Any]
_RELEASES = ("0.1.0", "0.2.0")


def unsettled(options: Iterable[Option], given: Settings, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Give every option that could decide the result, but for those that the study has put among its `settings`."""
    values = {one.name: given[one.name] for one in options if one.identifies and one.name not in settings}
    return {name: None if value is False else comparable(value) for name, value in values.items()}


def identity_of(description: Mapping[str, Any], record: FlowRecord | None) -> Identity:
    """`description` is the part of a manifest that is known before the study runs."""
    if record is None:
        return _identity(description, None)
    return _identity(description, _record(record.sites, list(map(str, record.dates)), record.flows, record.units))


def stored_identity(result: Result) -> Identity:
    source, understood = result.manifest["input"], None
    if "record" in source:
        try:
            stored = read_document(result.path / RECORD_FILE)
            understood = _record(stored["sites"], stored["dates"], stored["flows"], source.get("units"))
        except (OSError, ValueError, KeyError, TypeError):
            understood = None
    return _identity(result.manifest, understood)


def _identity(description: Mapping[str, Any], record: dict[str, Any] | None) -> Identity:
    source = description["input"]
    identity = {
        "study": description["study"],
        "version": description["versions"]["hpcstoch"],
        "settings": description["settings"] | description.get("asked", {}),
        "options": description.get("options"),
        "files": source["checksums"],
        # A table can be renamed, but the name of a case's file says what it holds.
        "by_name": source["layout"] not in ("table", "model"),
        "record": record,
    }
    return json.loads(json.dumps(identity))


def _record(sites: Sequence[str], dates: Sequence[str], flows: ArrayLike, units: str | None) -> dict[str, Any]:
    values = np.array(flows, np.float64)
    values[np.isnan(values)] = np.nan  # There are many NaNs, and JSON keeps none of their bits.
    each = {site: checksum(column.tobytes()) for site, column in zip(sites, values.T, strict=True)}
    return {"sites": sites, "dates": checksum(" ".join(dates).encode()), "units": units, "flows": each}


def changes_between(before: Identity, now: Identity) -> str:
    """Say what differs, or give an empty text if nothing does."""
    if before["study"] != now["study"]:
        return f"the study was {before['study']} and is now {now['study']}"
    if before["version"] != now["version"]:
        return f"the version of hpcstoch was {before['version']} and is now {now['version']}"
    phrases = []
    if files := _changed_files(before["files"], now["files"], now["by_name"]):
        phrases.append(f"the input has changed ({some(files, 3)})")
    if parts := list(_changed_parts(before["record"], now["record"])):
        phrases.append(f"the record as it was understood has changed ({'; '.join(parts)})")
    for name in before["settings"] | now["settings"]:
        phrases += _changes(name, before["settings"].get(name), now["settings"].get(name))
    if not phrases and before["options"] is not None:
        for name, value in now["options"].items():
            phrases += _changes(name, before["options"].get(name), value)
    return some(phrases, 4)


def as_of_this_release(result: Result, now: Identity) -> Identity:
    """A finished result's identity. One from an earlier release answers the same study, if without later additions."""
    before = stored_identity(result)
    if before["version"] not in _RELEASES or before["study"] != now["study"]:
        return before
    added = {name: now["settings"][name] for name in ("refits", "auto_if_refused", "extend") if name in now["settings"]}
    if before["version"] != _RELEASES[0]:
        return before | {"version": now["version"], "settings": added | before["settings"]}
    added |= {"at": "total"} if before["study"] == "drought" else {}
    if "hydro_ids" in now["settings"]:
        added["hydro_ids"] = result.read("/par/hydro_ids").tolist()
    if now["by_name"]:  # It did not count the external scenarios that limit a tree's openings.
        before["files"] = {n: c for n, c in now["files"].items() if "/external_" in n} | before["files"]
    if before["record"] and now["record"]:  # It kept no units, but they follow from the files and the settings.
        before["record"]["units"] = now["record"]["units"]
    return before | {"version": now["version"], "settings": added | before["settings"]}


def _changes(name: str, old: Any, new: Any) -> Iterator[str]:
    if old == new and (not isinstance(new, dict) or name != "frameworks" or list(old) == list(new)):
        return
    if isinstance(old, dict) and isinstance(new, dict):
        if name == "frameworks" and list(old) != list(new):
            yield f"the frameworks were {some(old)} and are now {some(new)}"
            return
        for key in old | new:
            yield from _changes(f"{name}.{key}", old.get(key), new.get(key))
    elif name.endswith(".fingerprint"):
        yield f"the code of {name.removesuffix('.fingerprint').removeprefix('frameworks.')} has changed"
    elif len(f"{old}{new}") > 100:
        yield f"{name} has changed"
    else:
        old, new = ("the default" if value is None else value for value in (old, new))
        yield f"{name} was {old} and is now {new}"


def _changed_files(before: Mapping[str, str], now: Mapping[str, str], by_name: bool) -> list[str]:
    if by_name:
        return [name for name in {**before, **now} if before.get(name) != now.get(name)]
    new = [name for name, content in now.items() if content not in before.values()]
    gone = [name for name, content in before.items() if content not in now.values() and name not in new]
    return (
        [f"{some(new, 3)} in place of {some(gone, 3)}"]
        if new and gone
        else new or [f"without {some(gone, 3)}"] * bool(gone)
    )


def _changed_parts(before: dict[str, Any] | None, now: dict[str, Any] | None) -> Iterator[str]:
    if before is None or now is None:
        if now is not None:
            yield f"the result has no sound {RECORD_FILE} to compare it with"
        return
    if before["sites"] != now["sites"]:
        yield "the order of its sites" if sorted(before["sites"]) == sorted(now["sites"]) else "its sites"
    if before["units"] != now["units"]:
        yield "its units"
    if before["dates"] != now["dates"]:
        yield "its dates"
    elif sites := [repr(site) for site, flows in now["flows"].items() if before["flows"].get(site, flows) != flows]:
        yield f"the flows of {some(sites, 3)}"
