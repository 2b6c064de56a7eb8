"""What MkDocs does to each page: it typesets the equations, and shows the notebook's cells."""

import json
import re
from pathlib import Path

from latex2mathml.converter import convert


def _output(output):
    data = output.get("data", {"text/plain": output.get("text")})
    if "image/png" in data:
        return f'<img alt="A figure" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/html" in data:
        return "".join(data["text/html"]).replace(' border="1" class="dataframe"', "")
    return f"```text\n{''.join(data['text/plain']).rstrip()}\n```"


def _cells(path):
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        yield f"```python\n{source}\n```" if cell["cell_type"] == "code" else source
        yield from map(_output, cell.get("outputs", ()))


def on_page_markdown(markdown, **_):
    notebook = "\n\n".join(_cells(Path(__file__).with_name("notebook.ipynb")))
    markdown = markdown.replace("<!-- notebook -->", notebook)
    return re.sub(
        r"```math\n(.*?)```",
        lambda match: f'<div class="equation">{convert(match[1].strip(), display="block")}</div>',
        markdown,
        flags=re.S,
    )
