"""Checking settings against pydantic models, with messages that name the key, the value and what is allowed."""

import difflib
from collections.abc import Callable
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator

from hpcstoch.core.errors import InputError
from hpcstoch.core.names import nearest


class Document(BaseModel):
    """A null is an absent key. An unknown key is an error where all keys are ours, and else suspect if nearly ours."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)
    closed: ClassVar[bool] = False

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, content: Any, info: ValidationInfo) -> Any:
        if not isinstance(content, dict):
            return content
        for key in sorted(content.keys() - cls.model_fields.keys() - {"$schema"}):
            if cls.closed:
                advice = nearest(key, cls.model_fields) or f"; the keys are {', '.join(cls.model_fields)}"
                raise ValueError(f"has the unknown key {key!r}{advice}")
            absent = cls.model_fields.keys() - content.keys()
            if absent and info.context and (close := difflib.get_close_matches(key.lower(), absent, 1, 0.85)):
                info.context(f"the key {key!r} is ignored; did you mean {close[0]!r}?")
        return {key: value for key, value in content.items() if value is not None}


class Closed(Document):
    closed = True


def problems(error: ValidationError, where: Callable[[tuple[int | str, ...]], str]) -> InputError:
    messages, items = [], error.errors()
    # Each branch of a union complains. Of one whose type was right, that is the cause; else the first stands for all.
    places = [where(item["loc"]) for item in items]
    causes = {place for place, item in zip(places, items, strict=True) if not item["type"].endswith("_type")}
    for k, item in enumerate(items):
        if item["type"].endswith("_type") and places.count(places[k]) > 1:
            if places[k] not in causes and places.index(places[k]) == k:
                kinds = (
                    other["type"].removesuffix("_type")
                    for other, at in zip(items, places, strict=True)
                    if at == places[k]
                )
                messages.append(f"{places[k]} is {item['input']!r}; it must be a {' or a '.join(dict.fromkeys(kinds))}")
            continue
        value = repr(item["input"])
        value = value if len(value) <= 60 else value[:57] + "..."
        allowed = item["msg"].removeprefix("Value error, ").replace("Input should be", "it must be")
        match item["type"]:
            case "missing":
                complaint = "is required, but missing"
            case "union_tag_not_found":
                complaint = f"needs the key {item['ctx']['discriminator']}"
            case "union_tag_invalid":
                complaint = "has {discriminator} {tag!r}; it must be {expected_tags}".format(**item["ctx"])
            case "model_type" | "dict_type":
                complaint = f"is {value}; it must be an object"
            case "value_error" if isinstance(item["input"], dict):
                complaint = allowed
            case _:
                complaint = f"is {value}; {allowed[0].lower()}{allowed[1:]}"
        messages.append(f"{where(item['loc'])} {complaint}")
    return InputError(*messages)
