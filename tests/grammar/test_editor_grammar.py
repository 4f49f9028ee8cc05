"""The TextMate grammar. It has only `match` rules, which an editor applies leftmost first, as here."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RULES = json.loads((ROOT / "docs" / "dcm.tmLanguage.json").read_text())["patterns"]
TOKEN = re.compile("|".join(f"({rule['match']})" for rule in RULES))


def scopes(line):
    return {match[0].strip(): RULES[match.lastindex - 1]["name"].split(".")[0] for match in TOKEN.finditer(line)}


def test_every_character_of_the_gallery_has_a_scope():
    lines = [line for path in (ROOT / "models").glob("*.dcm") for line in path.read_text().splitlines()]
    assert lines
    assert [line for line in lines if TOKEN.sub("", line).strip()] == []


def test_tokens_get_their_kinds():
    found = scopes('subject to max(w[j] for j in 1..K) <= 2e-3 # "no string"')
    kinds = {"subject to": "keyword", "max": "support", "w": "variable", "1": "constant", "..": "keyword"}
    assert found.items() >= (kinds | {"2e-3": "constant", '# "no string"': "comment"}).items()
