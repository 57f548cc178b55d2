"""Fills templates. A page carries its style and script inside, and its policy allows only those."""

import base64
import hashlib
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tardiq_service import __version__
from tardiq_service.pages import wording


def _asset(*names: str) -> Markup:
    folder = files(__package__) / "assets"
    return Markup("".join((folder / name).read_text(encoding="utf-8") for name in names))


def _source(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


_STYLE = _asset("page.css", "chart.css", "form.css")
_SCRIPT = _asset("page.js")
_SAVED_POLICY = f"default-src 'none'; style-src {_source(_STYLE)}; img-src data:; base-uri 'none'"
SERVED_POLICY = (
    f"{_SAVED_POLICY}; script-src {_source(_SCRIPT)}; connect-src 'self'; form-action 'self'; "
    "frame-ancestors 'none'"
)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        style=_STYLE, script=_SCRIPT, saved_policy=_SAVED_POLICY, version=__version__, say=wording
    )
    return environment


def render(template: str, **values: object) -> str:
    """A page, in which every value is escaped."""
    return _environment().get_template(template).render(values)
