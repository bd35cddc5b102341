"""Warnings and notes: strings with a code, which the manual explains."""

import ast
import json
import logging
import pickle
import re
from copy import deepcopy

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv._core.messages import Messages, note, plain_messages, restored_messages, warning
from tests.helpers import ROOT

SEVERITY_OF_CALL = {"warn": "warning", "warning": "warning", "FileWarning": "warning", "note": "note"}


def codes_in_source():
    found = set()
    for path in (ROOT / "bayeshgrv").rglob("*.py"):
        for call in (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call)):
            severity = SEVERITY_OF_CALL.get(getattr(call.func, "attr", getattr(call.func, "id", "")))
            if severity and isinstance(call.args[0], ast.Constant):
                found.add((call.args[0].value, severity))
    return found


def test_the_manual_has_one_entry_for_each_code_under_its_severity():
    warnings, notes = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8").split("\n## Notes\n")
    entries = [
        (code, severity)
        for severity, text in (("warning", warnings), ("note", notes))
        for code in re.findall(r"^\| `([a-z0-9-]+)` \|", text, re.MULTILINE)
    ]
    assert set(entries) == codes_in_source()
    assert len(dict(entries)) == len(entries) > 100


def test_no_warning_goes_past_the_codes():
    sources = (ROOT / "bayeshgrv").rglob("*.py")
    uncoded = re.compile(r"\blog\.(warning|info)\(|\bwarnings\.warn\(")
    assert [path.name for path in sources if uncoded.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize("copy", [deepcopy, lambda message: pickle.loads(pickle.dumps(message))])
def test_a_message_is_a_plain_string_to_a_program_and_keeps_its_code(copy):
    message = copy(note("resumed", "Some words."))
    assert message == "Some words." and json.dumps([message]) == '["Some words."]'
    assert (message.code, message.severity) == ("resumed", "note")


def test_each_message_is_logged_once_at_its_level(caplog):
    messages = Messages()
    with caplog.at_level(logging.INFO, "bayeshgrv"):
        for _ in range(2):
            messages.note("a", "Assumed.")
            messages.warn("b", "Wrong.")
    assert [(record.levelname, record.code) for record in caplog.records] == [("INFO", "a"), ("WARNING", "b")]
    assert (messages.notes, messages.warnings) == (("Assumed.",), ("Wrong.",))


def test_codes_go_through_json_and_a_file_without_them_still_reads():
    content = json.loads(
        json.dumps(plain_messages([warning("b", "Wrong."), "Mine."], [note("a", "Assumed.")]))
    )
    assert (content["warning_codes"], content["note_codes"]) == (["b", "uncoded"], ["a"])
    assert [one.code for one in restored_messages(content)["warnings"]] == ["b", "uncoded"]
    (old,) = restored_messages({"warnings": ["Wrong."]})["warnings"]
    assert (old, old.code, old.severity) == ("Wrong.", "uncoded", "warning")


def test_a_users_own_warning_follows_the_velocities_into_a_fit():
    velocities = bh.Velocities(np.arange(9.0), np.zeros(9), np.ones(9), warnings=["Cloudy."])
    summary = bh.fit_orbit(velocities, bh.ModelSpec(planets=0)).summary()
    assert (summary["warnings"], summary["warning_codes"]) == (["Cloudy."], ["uncoded"])
