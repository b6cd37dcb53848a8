"""What the pages share: templates in which users' text stays text."""

from importlib.resources import files
from typing import TYPE_CHECKING, Any

from stochsched import __version__
from stochsched.errors import printable
from stochsched.report import wording

if TYPE_CHECKING:
    from jinja2 import Template


def text_of(name: str) -> str:
    return files("stochsched.report").joinpath(name).read_text("utf-8")


def template_named(name: str) -> "Template":
    from jinja2 import Environment, FunctionLoader, StrictUndefined
    from markupsafe import Markup

    def as_text(value: Any) -> Any:
        is_plain = isinstance(value, str) and not isinstance(value, Markup)
        return printable(value) if is_plain and not value.isprintable() else value

    environment = Environment(
        loader=FunctionLoader(text_of),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=as_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"css": Markup(text_of("page.css")), "version": __version__}
    environment.globals["words"] = wording
    return environment.get_template(name)
