"""The docs follow the code. `python -m tests.test_docs` rewrites the tables that come from the registries."""

import re

import pytest
import typer

from benchmarks.measure import markdown, rewrite
from engine import Recipe
from engine.classifiers import CLASSIFIERS, default_options
from engine.cli import app
from engine.evaluation.runs import check_recipe
from engine.evaluation.studies import STUDIES
from engine.features.families import CORE, FAMILIES
from engine.selection import SELECTORS
from engine.staging.presets import PRESETS
from tests.support import ROOT

DOCS = ROOT / "docs"


def family_rows():
    return [
        {
            "Name": f"`{name}` (core)" if name in CORE else f"`{name}`",
            "Family": family.label,
            "Meaning": family.meaning,
            "Signals": ", ".join(family.kinds),
            "Features": len(family.features(family.kinds[0])),
            "Source": family.source,
        }
        for name, family in FAMILIES.items()
    ]


TABLES = {
    ("features.md", "families"): family_rows(),
    ("recipes.md", "recipes"): [
        {"Name": f"`{name}`", "Label": p.label, "Method": p.summary} for name, p in PRESETS.items()
    ],
    ("recipes.md", "selectors"): [
        {"Name": f"`{name}`", "Kind": s.kind, "Method": s.meaning} for name, s in SELECTORS.items()
    ],
    ("recipes.md", "classifiers"): [
        {
            "Name": f"`{name}`",
            "Method": info.meaning,
            "Options": ", ".join(f"`{key}` {value}" for key, value in default_options(name).items()),
        }
        for name, info in CLASSIFIERS.items()
    ],
    ("recipes.md", "studies"): [
        {"Name": f"`{name}`", "Question": s.question, "Method": s.method} for name, s in STUDIES.items()
    ],
}


@pytest.mark.parametrize(("page", "name"), TABLES)
def test_tables_from_the_registries_are_current(page, name):
    assert markdown(TABLES[page, name]) in (DOCS / page).read_text(), "run: python -m tests.test_docs"


def test_every_command_and_option_is_listed():
    rows, root = (DOCS / "reference.md").read_text().splitlines(), typer.main.get_command(app)
    for name, group in root.commands.items():
        for inner, command in getattr(group, "commands", {"": group}).items():
            row = next(
                row
                for row in rows
                if row.startswith("| `") and f"`{name} {inner}".strip() in row.split("|")[1]
            )
            options = {
                option for parameter in command.params for option in parameter.opts if option.startswith("--")
            }
            assert options - {"--json"} <= set(re.findall(r"--[a-z-]+", row)), row


def test_the_example_recipe_is_valid_and_every_field_is_listed():
    text = (DOCS / "recipes.md").read_text()
    check_recipe(Recipe.parse(text.split("```")[1].removeprefix("json")))
    assert [field for field in Recipe.model_fields if f"`{field}`" not in text] == []


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        assert [
            link
            for link in re.findall(r"\]\(([^)#]+)", page.read_text())
            if not (page.parent / link).exists()
        ] == []


if __name__ == "__main__":
    for (page, name), rows in TABLES.items():
        rewrite(DOCS / page, name, markdown(rows))
