"""Fill the HTML templates. Whatever text goes in stays text."""

import base64
import io
import re
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
from markupsafe import Markup, escape

import floquetscan
from floquetscan.errors import printable
from floquetscan.report import wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _with_code(text: str) -> Markup:
    """Escape the text, and set what it has in backticks as code."""
    return Markup(re.sub(r"`([\w-]+)`", r"<code>\1</code>", str(escape(text))))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("floquetscan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(printable=printable, with_code=_with_code)
    environment.globals.update(wording=wording, version=floquetscan.__version__)
    return environment


def render(template: str, **values: Any) -> str:
    """Return a filled template."""
    return _environment().get_template(template).render(values)


def embedded(figure: "Figure") -> str:
    """Return a figure as a data URL. Pixels stay small however many points there are."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
