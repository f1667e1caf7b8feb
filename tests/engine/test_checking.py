"""Plain values skip pydantic, so the two ways of checking an option must agree."""

from pydantic import ValidationError

from hpcstoch.engine import checking
from hpcstoch.generators.table import FRAMEWORKS
from hpcstoch.studies.table import STUDIES

VALUES = (
    True,
    False,
    -1,
    0,
    1,
    2,
    13,
    1000,
    2**31,
    2**63,
    2**64,
    1.0,
    0.5,
    "",
    "1",
    "auto",
    "monthly",
    "hdf5",
    [1],
    {},
)


def test_what_skips_pydantic_would_pass_it_unchanged():
    options = {option for row in (*STUDIES.values(), *FRAMEWORKS.values()) for option in row.options}
    skipping = [(option, value) for option in options for value in VALUES if checking._plainly_fits(option.type, value)]
    assert {type(value) for _, value in skipping} == {bool, int, str}
    for option, value in skipping:
        try:
            found = checking._adapter(option).validate_python(value, strict=True)
        except ValidationError:
            found = None
        assert (option.name, found, type(found)) == (option.name, value, type(value))
