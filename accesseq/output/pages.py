"""HTML pages that need nothing but themselves. All that comes from a file is escaped."""

from pathlib import Path
from typing import Any

import jinja2

from accesseq import __version__


def write_page(template: str, path: Path, **content: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.get_template(template).render(version=__version__, **content)
    path.write_text(page, "utf-8")
