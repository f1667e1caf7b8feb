"""A saved model: one HDF5 file, with a JSON outline and the arrays that it names. Nothing in it is code."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcstoch.core.errors import InputError
from hpcstoch.formats.hdf5 import created
from hpcstoch.formats.placing import Inputs, check_free, placed

MODEL_VERSION = 1
_KIND = "hpcstoch model"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write_model(path: Path, content: dict[str, Any], overwrite: bool, inputs: Inputs) -> None:
    """Save `content`, which is JSON but for its arrays."""
    check_free(path, overwrite)
    outline, arrays = _outline(content)
    with placed(path, inputs) as draft, created(draft) as file:
        file.attrs.update(kind=_KIND, format_version=MODEL_VERSION, checksum=_checksum(outline, arrays))
        file.update({"outline": outline, **arrays})


def _outline(content: dict[str, Any]) -> tuple[str, dict[str, np.ndarray]]:
    arrays: dict[str, np.ndarray] = {}

    def outlined(node: Any, place: str) -> Any:
        if isinstance(node, np.ndarray):
            arrays[place] = np.ascontiguousarray(node)
            return {"array": place}
        if isinstance(node, dict):
            return {key: outlined(value, f"{place}/{key}") for key, value in node.items()}
        if isinstance(node, list | tuple):
            return [outlined(value, f"{place}/{k}") for k, value in enumerate(node)]
        return node.item() if isinstance(node, np.generic) else node

    return json.dumps(outlined(content, "")), arrays


def content_checksum(content: dict[str, Any]) -> str:
    return "sha256:" + _checksum(*_outline(content))


def is_hdf5(path: Path) -> bool:
    """A pipe is not looked into, since that would use it up."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_SIGNATURE)) == _SIGNATURE
    return False


def read_model(path: Path) -> dict[str, Any]:
    """Lists come back as tuples."""
    if not path.is_file():
        raise InputError(f"{path}: is not a file; give one that FlowModel.save wrote")
    arrays: dict[str, np.ndarray] = {}

    def filled(node: Any, file: h5py.File) -> Any:
        if isinstance(node, dict) and node.keys() == {"array"} and isinstance(node["array"], str):
            return arrays.setdefault(node["array"], file[node["array"]][...])
        if isinstance(node, dict):
            return {key: filled(value, file) for key, value in node.items()}
        return tuple(filled(value, file) for value in node) if isinstance(node, list) else node

    try:
        with h5py.File(path, locking=False) as file:
            about = dict(file.attrs)
            known = about.get("kind") == _KIND and about["format_version"] <= MODEL_VERSION
            outline = file["outline"].asstr()[()] if known else "{}"
            content = filled(json.loads(outline), file)
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: is not a saved model, or is damaged: {error}") from None
    if about.get("kind") != _KIND:
        raise InputError(f"{path}: is not a saved model; give a file that FlowModel.save wrote")
    if not known:
        raise InputError(
            f"{path}: format_version is {about['format_version']}; this hpcstoch reads up to {MODEL_VERSION}, so "
            "upgrade it"
        )
    # The kernels do not check the bounds of their arrays, so a damaged model must never reach them.
    if about.get("checksum") != _checksum(outline, arrays):
        raise InputError(f"{path}: does not match its checksum, so it is damaged or has been edited")
    return content


def _checksum(outline: str, arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256(outline.encode())
    for values in arrays.values():
        digest.update(f"{values.dtype.name} {values.shape}".encode() + values.tobytes())
    return digest.hexdigest()
