"""Assembles report.html. To add a section, write a function of the result and list it in `SECTIONS`."""

from base64 import b64encode
from collections.abc import Callable

from jinja2 import Environment, PackageLoader, StrictUndefined

from experiments.report.custody import custody_section
from experiments.report.delivery import latency_section, traffic_section
from experiments.report.detection import confusion_section, mcc_section
from experiments.report.exchange_graph import graph_section
from experiments.report.noise_map import noise_map_section
from experiments.report.overview import headlines, mended_section, settings_section, subtitle
from experiments.report.privacy import privacy_section
from experiments.report.reputations import reputation_section
from experiments.report.scorers import scorer_section, spam_check_section
from experiments.report.section import DrawnSection, Section
from experiments.report.style import to_png
from experiments.results.run import RunResult

# In page order. A function returns None when the run has nothing for it.
SECTIONS: tuple[Callable[[RunResult], Section | None], ...] = (
    mcc_section,
    reputation_section,
    confusion_section,
    custody_section,
    spam_check_section,
    scorer_section,
    noise_map_section,
    privacy_section,
    latency_section,
    traffic_section,
    graph_section,
    mended_section,
    settings_section,
)


def draw_section(section: Section | None) -> DrawnSection | None:
    """Render a section's figure as a PNG. None, for a section that the run does not have, stays None."""
    if section is None:
        return None
    picture = to_png(section.figure) if section.figure else b""
    return DrawnSection(section.title, section.text, picture, section.facts, section.listing)


def render_page(result: RunResult, ready: Callable[[int], DrawnSection | None] | None = None) -> str:
    """Return the page as self-contained HTML.

    Before a section is drawn, `ready` is asked for it by its distance from the last, and may return it already drawn.
    """
    sections = []
    for number, build in enumerate(SECTIONS, 1):
        drawn = ready(len(SECTIONS) - number) if ready else None
        if drawn := drawn or draw_section(build(result)):
            sections.append(drawn)
    environment = Environment(
        loader=PackageLoader("experiments.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["data_url"] = _data_url
    return environment.get_template("page.html.jinja").render(
        summary=result.summary,
        subtitle=subtitle(result),
        headlines=headlines(result),
        sections=sections,
    )


def _data_url(png: bytes) -> str:
    return "data:image/png;base64," + b64encode(png).decode()
