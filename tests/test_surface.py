"""A program written against the released names, arguments and flags keeps working."""

import inspect
import json
import runpy
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pytest

surface = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("surface.py"))))
RECORD = json.loads(surface.RECORD.read_text("utf-8"))


@pytest.mark.parametrize("path", [path for path in RECORD if path != "commands"])
def test_a_released_name(path):
    surface.assert_name_is_kept(path, RECORD[path])


def test_the_released_commands_and_flags():
    surface.assert_commands_are_kept(RECORD["commands"])


def test_the_record_holds_every_public_name_argument_and_flag():
    missing = [key for key, entry in surface.completed(RECORD).items() if entry != RECORD.get(key)]
    assert not missing, "If these are meant to be public, run tests/surface.py to record them."


def test_help_shows_short_signatures_with_real_return_types():
    for path, value in surface.public_names().items():
        methods = (
            [v for k, v in vars(value).items() if k[0] != "_"] if inspect.isclass(value) else []
        )
        for function in filter(inspect.isfunction, [value, *methods]):
            signature = inspect.signature(function)
            assert "_SupportsArray" not in str(signature), (path, function)
            if path.startswith("snfield:"):
                assert signature.return_annotation not in (Any, "Any"), (path, function)
