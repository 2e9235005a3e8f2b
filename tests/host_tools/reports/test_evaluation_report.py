import html
import json
import re
import subprocess
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from host_tools.plots.evaluation import timeline_figure
from host_tools.plots.risk import TimeAxis
from host_tools.reports.cohort import describe_cohort
from host_tools.reports.evaluation import write_evaluation_report
from host_tools.reports.evaluation_text import describe
from pec_edge import Dataset, Target, Training
from pec_edge.cohorts import evaluate_cohort
from pec_edge.evaluation import Paper, evaluate
from pec_edge.time.timeline import Placement
from tests.pec_edge.evaluation.cases import planted, sleeper

pytestmark = pytest.mark.slow

MARKUP = '<b id="x">$\\frac$ & "'

# The report forbids scripts, so the checks run in a page around it.
PROBE = """<iframe src="report.html" width="420" height="800"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document;
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.querySelector("h1").textContent,
    verdict: page.querySelector(".verdict").innerText,
    text: page.body.innerText,
    injected: page.querySelectorAll("#x, script").length,
    widths: [...page.images].map(image => image.naturalWidth),
    addresses: [...page.querySelectorAll("[src], [href]")].map(e => (e.src || e.href).slice(0, 5)),
    fetched: frames[0].performance.getEntriesByType("resource").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


def page_of(evaluation, folder):
    write_evaluation_report(evaluation, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def test_in_chromium_every_image_shows_nothing_is_fetched_and_text_stays_text(require, tmp_path):
    chromium = require("chromium", "chromium")
    data = planted(name=MARKUP, channels=[MARKUP, "B", "C"])
    evaluation = evaluate(
        data, Training(threshold=1), compare=True, best_pair=True, rank_triples=True
    )
    source = page_of(evaluation, tmp_path)
    (tmp_path / "probe.html").write_text(PROBE)
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    own = ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    command = [chromium, *flags.split(), *own, (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    page = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.DOTALL)[1]))

    assert page["title"] == f"Seizure warnings: {MARKUP}"
    assert page["verdict"].replace("\u00a0", " ") == evaluation.verdict
    assert f"{MARKUP}, B, C" in page["text"]
    assert page["injected"] == page["fetched"] == page["overflow"] == 0
    assert len(page["widths"]) == 9
    assert min(page["widths"]) > 500
    assert set(page["addresses"]) == {"data:"}
    assert not re.search(r"url\(|@import|https?:", source)


def test_a_month_stays_under_five_megabytes(tmp_path):
    data = planted(range(700, 43_200, 4300), size=0.3, length=43_200, flat=range(0, 43_200, 97))
    page = page_of(evaluate(data, Training(threshold=2 / 3)), tmp_path)
    assert len(page.encode()) < 5_000_000
    assert page.count("<img") == 8


def test_too_few_seizures_show_no_figures(tmp_path):
    evaluation = evaluate(planted((100, 300)), compare=True)
    for text in (page_of(evaluation, tmp_path), describe(evaluation)):
        assert "Too few seizures to judge" in text
        assert not re.search(r"Sensitivity|\bAUC ", text)


def test_the_papers_protocol_is_flagged_and_a_state_is_named_as_text(tmp_path):
    data = sleeper()
    events = tuple(replace(e, label=MARKUP) for e in data.events if e.label == "rem")
    evaluation = evaluate(replace(data, events=events), Training(Target(MARKUP)), paper=Paper(5))
    page = page_of(evaluation, tmp_path)
    assert "<b " not in page
    for text in (html.unescape(page), describe(evaluation)):
        assert f"of {MARKUP} and" in text
        assert "picks model and threshold on the data" in text
        assert "Spread over the 5 models" in text


@pytest.mark.parametrize("length", [600, 3000])
def test_the_timeline_shows_seizures_warnings_and_gaps_where_they_are(length):
    figure = timeline_figure(evaluate(planted(length=length, flat=range(330, 390))))
    assert len(figure.axes) == (1 if length == 600 else 2)
    axes = figure.axes[0]
    drawn = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    assert drawn["predicted"].get_xdata() * 60 == pytest.approx([180, 290, 430, 520])

    def minutes(label):
        return [np.round(p.get_extents().intervalx * 60).tolist() for p in drawn[label].get_paths()]

    assert minutes("gap: risk unknown") == [[332, 390]]
    assert minutes("training only") == [[1, 62]]
    assert any(start < 179 < 180 < end for start, end in minutes("warning"))
    x, risk = next(line for name, line in drawn.items() if name.startswith("risk")).get_data()
    assert np.isnan(risk[(x > 335 / 60) & (x < 385 / 60)]).all()


def test_excerpts_that_lie_hours_apart_are_drawn_side_by_side():
    start = datetime(2030, 1, 1)
    for gap_s, expected, label in ((7200, 180, "3 separate stretches"), (120, 300, "from 2030")):
        axis = TimeAxis([Placement(str(k), start, 60, offset_s=k * gap_s) for k in range(3)])
        assert axis(2 * gap_s + 60) * (60 if "minutes" in axis.label else 1) == expected
        assert label in axis.label


def test_an_assumed_order_claims_no_forecast(monkeypatch, tmp_path):
    monkeypatch.setattr(Dataset, "order_known", False)
    cohort = evaluate_cohort({"a": planted()}, Training(threshold=1))
    page = page_of(cohort.evaluations["a"], tmp_path)
    assert "true order is unknown" in page
    assert not re.search("only the past|forward in time", page)
    assert cohort.summary()["protocol"] == "assumed_order"
    assert "untested: order unknown" in describe_cohort(cohort)
    assert "figures are no forecast" in describe_cohort(cohort)
