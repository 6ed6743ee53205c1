import numpy as np
import pytest

import funnel_lib as fl
from tests.browser import driver

SCORES = ["a.b[0] \"x\" 'y', \\z", "</script><!--<script>", "$x$ <img src=x> &amp;"]
GROUPS = ["</td></table></script>", "a.b['c']"]


@pytest.mark.parametrize("width", [1200, 420])
def test_the_report_draws_offline_and_names_stay_text(page, tmp_path, width):
    rng = np.random.default_rng(0)
    risk = rng.random(20_000)
    rows = {name: risk + rng.normal(0, 0.2 * i, len(risk)) for i, name in enumerate(SCORES)}
    rows |= {"</title>": rng.random(len(risk)) < risk, "<g>": rng.choice(GROUPS, len(risk))}
    options = {"group": "<g>", "current_cutoff": {SCORES[0]: 0.5}, "resamples": 20}
    plan = fl.plan(rows, SCORES, "</title>", fl.Funnel(0.1, 0.5), "20..40", 200, **options)
    plan.to_html(tmp_path / "plan.html")
    page.set_viewport_size({"width": width, "height": 900})
    driver.visit(page, tmp_path / "plan.html")

    assert page.title() == "Alert plan for “</title>”"
    assert set(SCORES + GROUPS) <= set(page.locator("th").all_inner_texts())
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    figure = page.locator("figure")
    legend = figure.locator(".role-legend-label").all_text_contents()
    assert legend == SCORES
    points = [mark for mark in driver.marks(figure) if mark["_type"] == "line"]
    assert len(points) < 1000  # a thinned curve, not the rows
    for label, model in zip(legend, plan.models, strict=True):
        drawn = {p["flagged"]: p["efficacy"] for p in points if p["model"] == label}
        assert drawn[model.flagged] == max(drawn.values()) == pytest.approx(model.efficacy)
