"""The manual does what it says. Its Rust, and the tutorial, are run by `cargo test`."""

import json
import os
import re
import subprocess
import tomllib

import jsonschema
import pytest
from conftest import PAGES, PROGRAM, ROOT, blocks

# What makes each command quick.
SHORT = {
    "run": "--set time.steps=1",
    "validate": "--set time.steps=1 || [ $? = 1 ]",
    "tune": "--budget 0 --set grid.refine=0.25",
    "verify": "project",
}
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name
)
def test_commands_run(page, tmp_path):
    environment = os.environ | {
        "PATH": f"{PROGRAM.parent}:{os.environ['PATH']}",
        "HOME": str(tmp_path),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache")),
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
    }
    for line in "".join(blocks(page, "sh")).splitlines():
        line, folder, settings = re.sub(r"(^|\s)#.*", "", line), tmp_path, environment
        if line.startswith("make "):
            line, folder = f"{line} --dry-run", ROOT
        elif found := re.match(r"(mpirun .*|source <\()?halocline (\w+)", line):
            line += " " + SHORT.get(found[2], "")
            if found[2] == "tune":
                settings = environment | {"XDG_CACHE_HOME": str(tmp_path)}
        else:
            continue
        done = subprocess.run(
            ["bash", "-c", line],
            cwd=folder,
            env=settings,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, f"{line}: {done.stderr}"


def test_every_command_is_described_with_its_options(halocline):
    sections = dict(
        re.findall(
            r"^## (\w+)\n(.*?)(?=^## |\Z)",
            (ROOT / "docs/commands.md").read_text(),
            re.MULTILINE | re.DOTALL,
        )
    )
    commands = set(re.findall(r"^  (\w+) ", halocline("--help"), re.MULTILINE)) - {"help"}
    assert set(sections) == commands
    for command in commands:
        options = set(
            re.findall(r"^ +(?:-\w, )?(--[a-z]+)", halocline(command, "--help"), re.MULTILINE)
        ) - {"--help"}
        assert set(re.findall(r"--[a-z]+", sections[command])) == options, command


@pages
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [
            re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings
        ], f"{file}#{anchor}"


def test_the_schema_takes_the_gallery_and_the_manual_and_refuses_mistakes(halocline):
    schemas = [json.loads(halocline("schema", *flag)) for flag in [[], ["--equation"]]]
    for schema in schemas:
        jsonschema.Draft7Validator.check_schema(schema)
    validator, of_equations = map(jsonschema.Draft7Validator, schemas)
    for path in [*ROOT.glob("cases/gallery/*.toml"), *ROOT.glob("tests/fixtures/*/*.toml")]:
        case = tomllib.loads(path.read_text())
        (of_equations if "equation" in case else validator).validate(case)
    least = {"time": {}, "fluid": {"viscosity": 1}}
    for text in [text for page in PAGES for text in blocks(page, "toml")]:
        case = tomllib.loads(text)
        if "equation" in case:
            of_equations.validate(case)
        else:
            validator.validate(least | case | {"fluid": least["fluid"] | case.get("fluid", {})})
    for mistake in [
        "fluid.viscocity = 1",
        "scheme.advection = 'central3'",
        "boundary.x = 'inflow'",
        "initial.velocity = [1]",
        "body = [{ name = 'a', shape = { type = 'sphere', size = [1, 1, 1] } }]",
    ]:
        assert not validator.is_valid(least | tomllib.loads(mistake)), mistake


def test_every_case_with_a_published_figure_is_in_the_table_of_validation():
    table = (ROOT / "docs/validation.md").read_text()
    for path in ROOT.glob("cases/gallery/*.toml"):
        assert "[[expect]]" not in path.read_text() or table.count(f"| `{path.stem}` |") == 1, (
            path.stem
        )


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_completions_know_the_commands_and_their_values(shell, halocline):
    script = halocline("completions", shell)
    assert all(word in script for word in ["halocline", "converge", "overwrite", "cuda-sim"])
