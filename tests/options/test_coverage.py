from importlib import import_module
from pathlib import Path

from hpcstoch.studies.table import STUDIES


def test_every_option_of_every_study_is_pinned_by_a_test():
    modules = [import_module(f"tests.options.{path.stem}") for path in Path(__file__).parent.glob("test_*.py")]
    pinned = {pair for module in modules for test in vars(module).values() for pair in getattr(test, "pins", ())}
    assert pinned == {(study.name, option.name) for study in STUDIES.values() for option in study.options}
