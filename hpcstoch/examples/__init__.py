"""The packaged examples."""

import shutil
from pathlib import Path

from hpcstoch.core.errors import InputError, some
from hpcstoch.core.spelling import setting

EXAMPLES = ("delaware", "manitoba")


def example_path(name: str) -> Path:
    """The folder of a packaged example, which a study takes as its input."""
    if name not in EXAMPLES:
        raise InputError(f"there is no example {name!r}; the examples are {some(EXAMPLES)}")
    return Path(__file__).parent / name


def copy_example(name: str, folder: Path, overwrite: bool) -> list[Path]:
    files = sorted(path for path in example_path(name).iterdir() if path.is_file())
    if (taken := [path.name for path in files if (folder / path.name).exists()]) and not overwrite:
        raise InputError(
            f"{folder}: already holds {some(taken)}; pass {setting('overwrite', True)}, or choose another folder"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return [Path(shutil.copyfile(path, folder / path.name)) for path in files]
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
