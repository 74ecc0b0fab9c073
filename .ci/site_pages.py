"""MkDocs hooks: the site's pages that have their source outside docs/, or in another form."""

import json
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL = "tutorial/tutorial.ipynb"


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def on_config(config):
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?\.md)\)", read("README.md"), re.MULTILINE)
    others = sorted(page.name for page in (ROOT / "docs").glob("*.md"))
    pages = dict.fromkeys(["getting-started.md", "tutorial/tutorial.md", *listed, *others])
    config.nav = [{"Overview": "index.md"}, *pages, "reference.md", "contributing.md"]


def on_files(files, config):
    names = re.findall(r" as (\w+)$", read("gluonts_renewal/__init__.pyi"), re.MULTILINE)
    names.sort(key=read("docs/api.md").find)
    pages = {
        "index.md": read("README.md").replace("](docs/", "]("),
        "contributing.md": read("CONTRIBUTING.md").replace("](docs/", "]("),
        "tutorial/tutorial.md": "\n\n".join(notebook_blocks(read(f"docs/{TUTORIAL}"))),
        "reference.md": "# Reference\n" + "".join(f"\n::: gluonts_renewal.{n}\n" for n in names),
    }
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))


def on_page_markdown(markdown, **_):
    markdown = re.sub(r"\]\((\.\./)?CONTRIBUTING\.md", "](contributing.md", markdown)
    return markdown.replace("](../README.md", "](index.md").replace(".ipynb)", ".md)")


def notebook_blocks(text):
    for cell in json.loads(text)["cells"]:
        source = "".join(cell["source"])
        yield source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```"
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if "image/png" in data:
                yield f"![A chart](data:image/png;base64,{data['image/png'].strip()})"
            else:
                yield f"```text\n{''.join(output.get('text') or data['text/plain']).rstrip()}\n```"
