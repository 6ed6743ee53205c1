"""A finished figure: panels, sliders, a title that states the finding, alt text and a caption."""

import html
import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from funnel_lib.charts import embed, style

_WIDTH, _AXIS = 640, 70
_LEGENDS = ("color", "fill", "stroke", "strokeDash", "shape", "size", "opacity")
_LAB_MIME = "application/vnd.vegalite.v5+json"  # the newest that JupyterLab draws offline


@dataclass(frozen=True)
class Figure:
    """A Vega-Lite specification with its words. Make one with :func:`figure`."""

    spec: dict[str, Any]
    title: str
    alt: str
    caption: str

    def to_html(self) -> str:
        """A ``<figure>``, for a page that also holds ``embed.script()`` and ``embed.styles()``."""
        return embed.figure_html(self.spec, self.title, self.alt, self.caption)

    def bundles(self) -> list[dict[str, Any]]:
        """What a notebook shows. The site's build sets ``FUNNEL_SITE`` to ask for HTML."""
        if os.environ.get("FUNNEL_SITE"):
            return [{"text/html": self.to_html(), "text/plain": self.alt}]
        title = {"text": textwrap.wrap(self.title, 75), "fontSize": 15, "offset": 12}
        # The chart's menu would otherwise offer to send its data to an editor on the web.
        menu = {"embedOptions": {"actions": {"editor": False}}}
        chart = {_LAB_MIME: self.spec | {"title": title, "background": "white", "usermeta": menu}}
        caption = f'<p style="max-width:44em"><small>{html.escape(self.caption)}</small></p>'
        bundles: list[dict[str, Any]] = [chart | {"text/plain": self.alt}]
        return [*bundles, {"text/html": caption}] if self.caption else bundles

    def _ipython_display_(self) -> None:
        from IPython.display import display

        for bundle in self.bundles():
            display(bundle, raw=True)


def figure(
    *panels: Any,
    title: str,
    alt: str,
    caption: str = "",
    controls: Sequence[Any] = (),
    readout: Any = None,
    columns: int = 2,
    height: int = 240,
    shared_legend: bool = False,
) -> Figure:
    """Lay out Altair panels (single or layered charts), which stack on a narrow page.

    ``title``, ``alt`` and ``caption`` are plain text. ``readout`` comes from
    :func:`~funnel_lib.charts.readout`, and ``controls`` are the sliders and menus.

    Examples
    --------
    >>> import pandas as pd
    >>> from funnel_lib.charts import Field, lines
    >>> rows = pd.DataFrame({"u": [0, 1], "g": [0, 0.5]})
    >>> panel = lines(rows, Field("u", "Share flagged"), Field("g", "Gain"))
    >>> figure(panel, title="Gain rises", alt="A rising line.").to_html()[:29]
    '<figure class="funnel-chart">'
    """
    # Altair's own concatenation copies every layer many times over, so the frame is built here.
    datasets: dict[str, Any] = {}

    def compiled(chart: Any) -> dict[str, Any]:
        spec = chart.to_dict(validate=False)
        datasets.update(spec.pop("datasets", {}))
        return {key: value for key, value in spec.items() if key not in ("$schema", "config")}

    columns = min(columns, len(panels))
    width = _WIDTH // columns - _AXIS
    sized = [{"height": height} | compiled(panel) | {"width": width} for panel in panels]
    grid: dict[str, Any] = {"concat": sized, "columns": columns, "spacing": 24}
    own_legends = {"scale": dict.fromkeys(_LEGENDS, "independent")}
    if not shared_legend:
        grid["resolve"] = own_legends
    spec = {
        "$schema": "https://vega.github.io/schema/vega-lite/v5.json",
        "description": alt,
        "params": [control.param.to_dict(validate=False) for control in controls],
        "vconcat": [grid] if readout is None else [compiled(readout), grid],
        "resolve": own_legends,  # or a shared legend would sit above the readout
        "spacing": 8,
        "config": style.CONFIG,
        "datasets": datasets,
    }
    return Figure(spec, title, alt, caption)
