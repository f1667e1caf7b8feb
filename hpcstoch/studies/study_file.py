"""A study written down in TOML: its command, its input and its options."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcstoch.errors import InputError
from hpcstoch.formats.text import checksum, read_bytes
from hpcstoch.formats.validation import nearest, parse_toml
from hpcstoch.studies import options
from hpcstoch.studies.options import checked
from hpcstoch.studies.records import Input, input_of

STUDY_VERSION = 1
_OWN_KEYS = ("study", "input", "description", "format_version")
OPTIONS_OF_STUDY: dict[str, type] = {
    "fit": options.FitOptions,
    "tree": options.TreeOptions,
    "simulate": options.SimulateOptions,
    "regimes": options.RegimesOptions,
    "generate": options.GenerateOptions,
    "drought": options.DroughtOptions,
}


@dataclass(frozen=True)
class StudyFile:
    study: str
    input: Input
    description: str
    options: dict[str, Any]
    checksum: str

    def options_for(self, study: str) -> dict[str, Any]:
        """Another study than the file's own takes the options that it knows."""
        return {name: value for name, value in self.options.items() if name in OPTIONS_OF_STUDY[study].__annotations__}


def study_file_at(source: Input) -> StudyFile | None:
    """The study file that `source` is, or that it holds as study.toml."""
    if not isinstance(source, Path):
        return None
    path = source / "study.toml" if (source / "study.toml").is_file() else source
    if path.suffix.lower() != ".toml":
        return None
    content = read_bytes(path)
    written = parse_toml(path, content, STUDY_VERSION)
    given = {key.replace("-", "_"): value for key, value in written.items()}
    if twice := [key for key in written if "-" in key and key.replace("-", "_") in written]:
        raise InputError(f"{path}: has {twice[0]} in two spellings; keep one")
    known = {*_OWN_KEYS, *(key for allowed in OPTIONS_OF_STUDY.values() for key in allowed.__annotations__)}
    if unknown := [f"{path}: {key} is unknown{nearest(key, sorted(known))}" for key in given if key not in known]:
        raise InputError(*unknown)
    study, table, description, _ = (given.pop(key, "") for key in _OWN_KEYS)
    if not isinstance(study, str) or study not in OPTIONS_OF_STUDY:
        raise InputError(f"{path}: study is {study or 'missing'}; it must be one of {', '.join(OPTIONS_OF_STUDY)}")
    tables = table if isinstance(table, list) else [table]
    if not tables or not all(name and isinstance(name, str) for name in tables):
        raise InputError(
            f"{path}: input is {table or 'missing'}; it must be the path of a flow table or a Cobre case, or a list of "
            "tables"
        )
    for switch in sorted({"overwrite", "quiet", "resume"} & given.keys()):
        raise InputError(f"{path}: has {switch}, which belongs to a run and not to a study; pass --{switch} instead")
    settings = checked(given, OPTIONS_OF_STUDY[study], f"{path}:")
    if study == "tree" and "seed" in settings:
        settings.setdefault("tree_seed", settings["seed"])
    if "system" in settings:
        settings["system"] = str(path.parent / settings["system"])
    return StudyFile(
        study, input_of([path.parent / name for name in tables]), str(description), settings, checksum(content)
    )
