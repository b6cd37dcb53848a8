"""MkDocs hooks. They add what lies outside `docs/`, so that the pages stay plain Markdown."""

import base64
import json
import re
from pathlib import Path

from mkdocs.structure.files import File

import stochsched

ROOT = Path(__file__).parents[1]
PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
FILES = [
    "CITATION.cff",
    *(p.relative_to(ROOT).as_posix() for p in ROOT.glob("stochsched/examples/*.*")),
]


def on_files(files, config):
    for source, page in PAGES.items():
        text = (ROOT / source).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, page, content=text))
    for name in FILES:
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    for path in sorted(ROOT.glob("docs/notebooks/*.ipynb")):
        for name, content in _notebook_files(path).items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))
    names = sorted(stochsched._HOME.items(), key=lambda item: item[0].lower())
    entries = "".join(f"\n::: stochsched.{module}.{name}\n" for name, module in names)
    files.append(File.generated(config, "reference.md", content=f"# API reference\n{entries}"))
    return files


def _notebook_files(path):
    """The notebook as a page, with the outputs that it holds, and its pictures."""
    parts, pictures = [], {}
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        for output in cell.get("outputs", ()):
            data = output.get("data") or {"text/plain": output["text"]}
            if "image/png" in data:
                name = f"{path.stem}-{len(pictures) + 1}.png"
                pictures[name] = base64.b64decode(data["image/png"])
                parts.append(f"![The cell's plot]({name})")
            elif "text/html" in data:
                parts.append("".join(data["text/html"]))
            else:
                parts.append(f"```text\n{''.join(data['text/plain']).rstrip()}\n```")
    parts.append(f"[Download this notebook]({path.name})")
    return {f"{path.stem}.md": "\n\n".join(parts), **pictures}


def on_page_markdown(markdown, **_):
    markdown = re.sub(r"\]\((notebooks/[\w-]+)\.ipynb\)", r"](\1.md)", markdown)
    markdown = markdown.replace("](../", "](")
    for source, page in PAGES.items():
        markdown = markdown.replace(f"]({source}", f"]({page}")
    markdown = markdown.replace("```text printed", "```text")
    # A block that is a file has its name after the language, which Python-Markdown cannot take.
    return re.sub(r"^```(\w+) (\S+)$", r"`\2`:\n\n```\1", markdown, flags=re.MULTILINE)
