"""MkDocs hooks: they bring the README and the examples into the site, and list every public name."""

import re
from pathlib import Path

from mkdocs.structure.files import File

import dronecell_agents
import dronecell_env

ROOT = Path(__file__).parent.parent
FROM_ROOT = {"index.md": "README.md", "contributing.md": "CONTRIBUTING.md"}


def _reference() -> str:
    lines = ["# API reference", "Every public name is listed here, with the text of its docstring."]
    for package, more in ((dronecell_env, ()), (dronecell_agents, dronecell_agents._NEEDING_TORCH)):
        lines.append(f"## {package.__name__}")
        for name in sorted((*package.__all__, *more), key=str.lower):
            lines.append(f"::: {getattr(package, name).__module__}.{name}")
    helpers = {
        "files.writing": "atomic, write_text, write_csv",
        "checks": "choice, integer, number, floats, mention",
    }
    lines += [
        "## Helpers",
        "`dronecell_env.files` and `dronecell_env.checks` help with writing an agent or a command.",
    ]
    lines += [
        f"::: dronecell_env.{module}.{name}"
        for module, names in helpers.items()
        for name in names.split(", ")
    ]
    return "\n\n".join(lines)


def on_files(files, config):
    for name, source in FROM_ROOT.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        files.append(File.generated(config, name, content=text.replace("](docs/", "](")))
    for path in (*(ROOT / "examples").glob("*.*"), ROOT / "LICENSE", ROOT / "CITATION.cff"):
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    files.append(File.generated(config, "api.md", content=_reference()))
    return files


def on_page_markdown(markdown, **_):
    markdown = re.sub(r"\]\((\.\./)?CONTRIBUTING\.md", "](contributing.md", markdown)
    return markdown.replace("](../examples/", "](examples/")
