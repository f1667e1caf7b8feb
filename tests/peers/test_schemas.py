"""Every key in a solver's own JSON schemas is one that we read, or one that the manual lists as the solver's alone."""

import json
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest

import hpcstoch
from hpcstoch.formats.cobre import documents
from hpcstoch.formats.document import Document

pytestmark = pytest.mark.slow

READ = {
    "config": documents.Config,
    "stages": documents.Stages,
    "penalties": documents.Penalties,
    "initial_conditions": documents.InitialConditions,
    "boundary_conditions": documents.BoundaryConditions,
    "hydros": documents.Hydros,
    "buses": documents.Buses,
    "non_controllable_sources": documents.NonControllables,
    "correlation": documents.CorrelationFile,
    "load_factors": documents.LoadFactors,
    "non_controllable_factors": documents.NcsFactors,
}


def schema_keys(schema, definitions, path, seen=()):
    """Each dotted key, with None and then with each word that it may be."""
    if not isinstance(schema, dict):
        return
    if (name := schema.get("$ref", "").rpartition("/")[2]) and name not in seen:
        yield from schema_keys(definitions[name], definitions, path, (*seen, name))
    branches = [branch for kind in ("anyOf", "oneOf", "allOf") for branch in schema.get(kind, ())]
    for inner in (*branches, schema.get("items"), schema.get("additionalProperties")):
        yield from schema_keys(inner, definitions, path, seen)
    for word in [schema["const"]] if "const" in schema else schema.get("enum", ()):
        yield path, word
    for key, inner in schema.get("properties", {}).items():
        if key != "$schema":
            yield f"{path}.{key}", None
            yield from schema_keys(inner, definitions, f"{path}.{key}", seen)


def our_keys(kind, path):
    if isinstance(kind, type) and issubclass(kind, Document):
        for name, field in kind.model_fields.items():
            yield f"{path}.{field.alias or name}", None
            yield from our_keys(field.annotation, f"{path}.{field.alias or name}")
    elif get_origin(kind) is Literal:
        yield from ((path, word) for word in get_args(kind))
    else:
        for inner in get_args(kind):
            yield from our_keys(inner, path)


def solvers_own():
    """From the manual's table, as patterns."""
    manual = (Path(__file__).parents[2] / "docs/cobre.md").read_text()
    section = manual.partition("## Settings that are the solver's alone")[2].partition("\n## ")[0]
    for place, keys in re.findall(r"^\| (.*?) \| (.*) \|$", section, re.MULTILINE):
        prefix = [name.removesuffix(".json") for name in re.findall("`(.*?)`", place)]
        for key in re.findall("`(.*?)`", keys):
            yield ".".join([*prefix, key.removesuffix(".json")]).replace(".", r"\.").replace("*", r"\w*") + r"(\..*)?"


def test_no_key_is_passed_over_unlisted(cobre, fresh):
    cobre.call("solver.schema.export(sys.argv[1])", folder := fresh())
    theirs = set()
    for file in folder.glob("*.schema.json"):
        schema = json.loads(file.read_text())
        theirs |= set(schema_keys(schema, schema.get("$defs", {}), file.name.partition(".")[0]))
    assert ("config.estimation.order_selection", "pacf_annual") in theirs
    ours = {pair for name, model in READ.items() for pair in our_keys(model, name)}
    read, with_words = {key for key, _ in ours}, {key for key, word in ours if word}
    # A range of years becomes a list before it is checked.
    read |= {f"{key}.{end}" for key in read if key.endswith("historical_years") for end in ("from", "to")}
    listed = re.compile("|".join(solvers_own()))
    assert sorted({key for key, _ in theirs if key not in read and not listed.fullmatch(key)}) == []
    assert sorted(key for key in read if listed.fullmatch(key)) == ["penalties.hydro.fpha_violation_cost"]
    # The solvers share one type for the schemes, but refuse historical loads and sources as we do.
    refused = {(key.rsplit(".", 2)[1], word) for key, word in theirs - ours if word and key in with_words}
    assert refused <= {("load", "historical"), ("ncs", "historical")}


def test_the_solvers_keys_in_a_watched_section_get_no_warning(cobre, make_case, fresh):
    cobre.call("solver.schema.export(sys.argv[1])", folder := fresh())
    schema, case = json.loads((folder / "config.schema.json").read_text()), make_case(new=cobre.new)
    for key, _ in schema_keys(schema, schema["$defs"], ""):
        section, _, name = key[1:].rpartition(".")
        model = {"modeling": documents.Modeling, "selection": documents.Selection}.get(section.rpartition(".")[2])
        if model and "cut_selection" not in key and name not in model.model_fields:
            case.edit("config.json", key[1:], 1)
    assert hpcstoch.validate(case).warnings == ()
