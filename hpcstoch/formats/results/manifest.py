"""A result's manifest: reading it, and finding from it where a dataset's values are."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpcstoch.core.errors import InputError
from hpcstoch.formats.results.output_folder import MANIFEST
from hpcstoch.formats.results.stored import StoredValues
from hpcstoch.formats.text import decode, read_bytes
from hpcstoch.formats.validation import parse_json

FORMAT_VERSION = 1
HDF5_FILE = "results.h5"


def manifest_bytes(folder: Path) -> bytes:
    if not (folder / MANIFEST).exists():
        raise InputError(f"{folder}: has no {MANIFEST}, so it is not a whole hpcstoch result")
    return read_bytes(folder / MANIFEST)


def parse_manifest(folder: Path, content: bytes) -> dict[str, Any]:
    path = folder / MANIFEST
    manifest = parse_json(path, decode(path, content))
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version}; this hpcstoch reads up to {FORMAT_VERSION}, so upgrade it"
        )
    if version != FORMAT_VERSION or not {"files", "datasets", "digests"} <= manifest.keys():
        raise InputError(f"{path}: is not the manifest of an hpcstoch result")
    return manifest


def replaced(folder: Path) -> InputError:
    return InputError(
        f"{folder}: another run has replaced this result, so its values are gone; open_result gives the new one"
    )


def damaged(folder: Path, name: str) -> InputError:
    return InputError(
        f"{folder}: {name} does not match the manifest's digest, so the result is damaged; run its study again"
    )


def copies(manifest: Mapping[str, Any], name: str) -> list[str]:
    """The files that hold a dataset's values."""
    table = manifest["datasets"][name].get("parquet")
    return [HDF5_FILE] * (HDF5_FILE in manifest["files"]) + ([table["file"]] if table else [])


def first_copy(folder: Path, manifest: Mapping[str, Any], name: str) -> str:
    if not (files := copies(manifest, name)):
        raise InputError(f"{folder}: {name} is kept only in {HDF5_FILE}, which this result was written without")
    return files[0]


def stored_values(folder: Path, manifest: Mapping[str, Any], name: str, file: str) -> StoredValues:
    """A dataset's values in one of its `copies`."""
    described = manifest["datasets"][name]
    if file == HDF5_FILE:
        # Not through the virtual dataset, which would hide a missing shard.
        paths = [folder / part for part in described.get("shards", [file])]
        stored = StoredValues.in_hdf5(paths, name, math.prod(described["shape"][1:]))
    else:
        stored = StoredValues.in_parquet(folder / file, described["parquet"]["column"])
    if stored.size != math.prod(described["shape"]):
        raise ValueError(f"{file} holds {stored.size} values, and the manifest says {math.prod(described['shape'])}")
    return stored


def dtype_of(described: Mapping[str, Any]) -> str:
    return "object" if described["dtype"] == "text" else described["dtype"]
