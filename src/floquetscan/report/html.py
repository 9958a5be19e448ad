"""Fill the HTML templates. Whatever text goes in stays text."""

import base64
import io
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
from markupsafe import Markup

from floquetscan.errors import printable
from floquetscan.values import wording
from floquetscan.values.notebook import with_code
from floquetscan.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("floquetscan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(printable=printable, with_code=lambda text: Markup(with_code(text)))
    environment.filters["sentence"] = _sentence
    environment.globals.update(wording=wording, version=__version__)
    return environment


def _sentence(text: str) -> str:
    is_word = text.partition(" ")[0].rstrip(",").isalpha()  # and so no path or flag
    return printable((text[:1].upper() if is_word else text[:1]) + text[1:] + "." * bool(text))


def render(template: str, **values: Any) -> str:
    """Return a filled template."""
    return _environment().get_template(template).render(values)


def embedded(figure: "Figure") -> str:
    """Return a figure as a data URL. Pixels stay small however many points there are."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.image import imsave

    buffer, canvas = io.BytesIO(), FigureCanvasAgg(figure)
    figure.set_dpi(120)
    canvas.draw()  # once, where `savefig` would draw twice
    quick: dict[str, Any] = {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}}
    imsave(buffer, np.asarray(canvas.buffer_rgba()), format="png", **quick)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
