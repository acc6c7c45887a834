"""Filling a page's template. Every value is escaped."""

from base64 import b64encode
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pmopt._plots.style import render


def fill(template_name: str, **values: Any) -> str:
    """The page from a template of this package. Each extends ``base.html``."""
    environment = Environment(
        loader=PackageLoader("pmopt._report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template(template_name).render(**values)


def embedded(drawn: Any) -> str:
    """The figure of some axes, as the base64 of an SVG file."""
    return b64encode(render(drawn, "svg")).decode()
