"""What the pages show, and to whom."""

import csv
import html
import io
import re
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pandas as pd
import psutil
import pytest

import logsum
from logsum import results
from logsum_engine.core.errors import DataError
from logsum_engine.core.notices import Notice
from logsum_engine.results.case_table import table_output
from logsum_engine.results.kinds import KINDS
from logsum_service.web import handler, jobs, renderer
from logsum_workers.errors import Failure
from support.pages import Page, read_page
from support.service import wait_for
from support.web import MARKUP, fit, output_of


def rows_of(answer):
    return list(csv.DictReader(io.StringIO(answer.text)))


def moved(by, **changes):
    """The nested fit with one estimate moved by so many errors."""
    output = output_of(fit("nested"), **changes)
    estimate = output.record["parameters"]["b_wait"]
    estimate["value"] += by * estimate["robust_se"]
    return output


def test_jobs_are_searched_and_paged(ana, monkeypatch):
    assert "No jobs yet" in ana.get("/").text
    toll, fares = ana.queued("Peak toll", ["study"]), ana.succeeded(output_of(fit("logit")), "Fares", tags=["study"])
    other = ana.queued(model_label="tours.yaml")
    assert ana.get("/", q="TOLL peak").job_ids == [toll.id]
    assert ana.get("/", q="tours").job_ids == [other.id]
    assert ana.get("/", tag="study", state="succeeded").job_ids == [fares.id]
    assert "No job matches" in ana.get("/", task="simulate").text
    assert ana.get("/", state="lost").status == ana.get("/", after="nonsense").status == 400
    monkeypatch.setattr(jobs, "PAGE_SIZE", 2)
    first = ana.get("/")
    second = ana.get("/", after=re.search(r'name="after" value="([^"]+)"', first.text)[1])
    assert first.job_ids + second.job_ids == sorted([toll.id, fares.id, other.id], reverse=True)


def test_a_fit_that_did_not_converge_does_not_pass_for_a_success(ana):
    warning = Notice("not_converged", "It stopped early.").to_record()
    job = ana.succeeded(output_of(fit("logit"), converged=False, warnings=[warning]))
    listed = Page(ana.get("/").text).tables["Jobs"][1]
    assert listed[2].split() == ["not", "converged", "1", "warning"]
    assert listed[4] == f"{fit('logit').loglik:.2f}"
    shown = ana.get(f"/jobs/{job.id}").text
    assert "NOT CONVERGED" in shown and "It stopped early." in shown


def test_a_job_shows_the_report_that_the_library_writes(ana, tmp_path):
    job = ana.succeeded(output_of(fit("nested")))
    shown, written = Page(ana.get(f"/jobs/{job.id}").text), read_page(fit("nested").export(tmp_path / "fit.html"))
    assert shown.tables == written.tables and shown.plots == written.plots and shown.plots
    assert "style" not in dict(shown.attributes)


def test_every_kind_of_result_can_be_opened():
    assert KINDS.keys() == results._KINDS.keys()


def test_a_failed_job_gives_its_cause_and_its_model(ana):
    job = ana.queued()
    job.finish("failed", Failure.of(DataError("The column gc has gaps.", "missing_values")))
    shown = ana.get(f"/jobs/{job.id}").text
    assert "The column gc has gaps." in shown and "b_cost * gc" in shown
    assert ana.get(f"/jobs/{job.id}/report.xlsx").status == 409


def test_a_damaged_result_spoils_only_its_own_report(web, ana):
    job = ana.succeeded(output_of(fit("logit")), "Damaged")
    web.backend.store.write(job.prefix + "result.json", b"{")
    assert ana.get("/").job_ids == [job.id]
    answer = ana.get(f"/jobs/{job.id}")
    assert answer.status == 500 and "may be damaged" in answer.text and "Damaged" in answer.text


def test_fits_are_compared_as_in_the_library(ana, tmp_path):
    ids = [ana.succeeded(output_of(fit(name)), "Fit").id for name in ("logit", "nested")]
    expected = logsum.compare({"Fit (1)": fit("logit"), "Fit (2)": fit("nested")})
    assert Page(ana.get("/compare", job=ids).text).tables == read_page(expected.export(tmp_path / "a.html")).tables
    [test] = rows_of(ana.get("/compare/tables/likelihood_ratio.csv", job=ids))
    assert float(test["statistic"]) == pytest.approx(2 * (fit("nested").loglik - fit("logit").loglik))


def test_a_comparison_says_why_it_cannot_be_made(ana):
    first = ana.succeeded(output_of(fit("logit"))).id
    smaller = ana.succeeded(output_of(fit("nested"), n_observations=100)).id
    table = ana.succeeded(table_output([pd.DataFrame({"p": [0.5]})], ())).id
    assert "Choose two fits" in ana.get("/compare", job=[first, first]).text
    for ids, cause in (([first, smaller], "different samples"), ([first, table], "not a fit"), (range(30), "up to 20")):
        answer = ana.get("/compare", job=list(ids))
        assert answer.status == 400 and cause in answer.text


def test_downloads_are_the_librarys_exports(ana, tmp_path):
    path = f"/jobs/{ana.succeeded(output_of(fit('nested'))).id}"
    assert ana.get(f"{path}/tables/parameters.csv").content == fit("nested").export(tmp_path / "a.csv").read_bytes()
    assert ana.get(f"{path}/report.tex").content == fit("nested").export(tmp_path / "a.tex").read_bytes()
    book = openpyxl.load_workbook(io.BytesIO(ana.get(f"{path}/report.xlsx").content))
    assert book.sheetnames == list(fit("nested").tables())
    assert ana.get(f"{path}/tables/paramters.csv").status == 404


def test_a_table_of_cases_is_shown_in_part_and_downloaded_whole(ana):
    cases = pd.DataFrame({"id": range(130_000), "=name": "=1+1", "a": 1, "b": 2})  # more than is read at once
    path = f"/jobs/{ana.succeeded(table_output([cases], [Notice('dropped_cases', 'Some were left out.')])).id}"
    shown = ana.get(path).text
    assert "The first 100 of 130,000 rows" in shown and "Some were left out." in shown
    downloaded = pd.read_csv(io.BytesIO(ana.get(f"{path}/tables/cases.csv").content))
    assert downloaded["id"].tolist() == list(range(130_000)) and set(downloaded["'=name"]) == {"'=1+1"}


def test_users_text_stays_text(ana):
    job = ana.succeeded(output_of(fit("markup")), f"../é{MARKUP}", tags=[MARKUP], model_label=MARKUP)
    other = ana.queued()
    other.finish("failed", Failure.of(DataError(MARKUP)))
    paths = [f"/jobs/{job.id}", f"/jobs/{other.id}", "/"]
    for answer in (*map(ana.get, paths), ana.get("/", q=MARKUP), ana.get("/", task=MARKUP)):
        page = Page(answer.text)
        assert MARKUP in page.text + html.unescape(answer.text)
        assert not {"onerror", "style"} & dict(page.attributes).keys()
    assert '<b> style="a"' in " ".join(Page(ana.get(paths[0]).text).plots["Nesting"])
    disposition = ana.get(f"{paths[0]}/report.tex").headers["Content-Disposition"]
    assert re.fullmatch(r"""attachment; filename="\w+\.tex"; filename\*=UTF-8''%C3%A9\w+\.tex""", disposition)


def test_another_owner_finds_nothing_until_it_is_shared(web, ana):
    ben, administrator = web.member(teams=["planning"]), web.member(admin=True)
    job, own = ana.succeeded(output_of(fit("logit"))).id, ben.succeeded(output_of(fit("nested"))).id
    ana.schedule("nightly", [])
    paths = [f"/jobs/{job}", f"/jobs/{job}/tables/parameters.csv", f"/compare?job={own}&job={job}"]
    paths += [f"/schedules/{ana.name}/nightly", f"/histories/{ana.name}/nightly.csv"]
    shares = [("job", job, "planning"), ("schedule", "nightly", "planning")]
    assert {stranger.get(path).status for path in paths for stranger in (ben, administrator)} == {404}
    assert job not in ben.get("/", job=job).job_ids and "Compare:" not in ben.get("/", job=job).text
    for share in shares:
        ana.access.sharing.give(*share)
    assert {ben.get(path).status for path in paths} == {200}
    assert job in ben.get("/").job_ids and f"{ana.name}/nightly" in ben.get("/schedules").text
    for share in shares:
        ana.access.sharing.take_back(*share)
    assert {ben.get(path).status for path in paths} == {404}


def test_cancelling_needs_the_right_to_manage(web):
    ana, ben = web.member(teams=["tolls"]), web.member(teams=["tolls"])
    job = ana.queued()
    path = f"/jobs/{job.id}"
    assert ben.post(f"{path}/cancel").status == 404
    ana.access.sharing.give("job", job.id, "tolls", "read")
    assert "Cancel job" not in ben.get(path).text
    assert ben.post(f"{path}/cancel").status == 403 and job.is_open()
    ana.access.sharing.give("job", job.id, "tolls", "manage")
    assert ben.post(f"{path}/cancel").status == 303 and job.end().state == "cancelled"


def test_a_schedule_marks_what_drifted(ana):
    assert "No schedules yet" in ana.get("/schedules").text
    ana.schedule("nightly", [moved(0), moved(0.5), moved(9, converged=False), moved(4)])
    shown = ana.get("/schedules/nightly", q="wait").text
    first, second = re.findall(r"<figure>.*?</figure>", shown, re.S)
    assert "b_wait" in first and "drift in 2 runs" in first
    assert "value_of_waiting" in second and "drift" not in second
    orange = re.search(r"\.(drawn-\d+)\{fill: #d9730d", shown)[1]
    assert [len(re.findall(f'<use [^>]*class="{orange}"', figure)) for figure in (first, second)] == [2, 0]
    rows = [row for row in rows_of(ana.get("/histories/nightly.csv")) if row["name"] == "b_wait"]
    assert [row["drift"] for row in rows] == ["False", "False", "True", "True"]
    assert [row["flags"] for row in rows] == ["", "", "not_converged drift", "drift"]
    assert rows[0]["change"] == "" and float(rows[0]["value"]) == fit("nested").parameters.loc["b_wait", "value"]


def test_a_single_run_without_errors_is_plotted(ana):
    output = moved(0)
    output.record["parameters"]["b_wait"]["robust_se"] = None
    ana.schedule("nightly", [output])
    answer = ana.get("/schedules/nightly", q="b_wait", **{"from": "²"})
    assert answer.status == 200 and answer.text.count("<svg") == 1


def test_only_an_administrator_sees_health_and_use_by_owner(web, ana, monkeypatch):
    ana.queued("secret name"), ana.queued(), ana.running()
    assert ana.get("/administration").status == 403 and "Administration" not in ana.get("/").text
    monkeypatch.setattr(web.backend.health, "troubles", lambda: {"writes": "The disk is full."})
    shown = web.member(admin=True).get("/administration").text
    assert "The disk is full." in shown
    assert "No worker is alive" in shown and "secret" not in shown
    [row] = [row for row in Page(shown).tables["Use by owner"] if re.match(rf"{ana.name}\D", row[0])]
    assert row[1:6] == ["1", "2", "3", "1", "0"]


def test_a_stuck_report_holds_up_no_other_page_and_its_death_is_survived(web, ana, monkeypatch):
    job = ana.succeeded(output_of(fit("logit")))
    path = f"/jobs/{job.id}"
    ana.get(f"/jobs/{ana.succeeded(output_of(fit('logit'))).id}")
    process = psutil.Process(web.site.reports._process.pid)
    process.suspend()
    with ThreadPoolExecutor(1) as threads:
        stuck = threads.submit(ana.get, path)
        try:
            wait_for(lambda: web.site.reports._waiting)
            assert ana.get("/").status == 200
            with monkeypatch.context() as patch:
                patch.setattr(renderer, "MOST_WAITING", 1)
                assert ana.get(f"/jobs/{ana.succeeded(output_of(fit('logit'))).id}").status == 503
        finally:
            process.kill()
        assert "Try again" in stuck.result().text
    assert ana.get(path).status == 200


def test_downloads_at_once_are_limited(ana, monkeypatch):
    monkeypatch.setattr(handler, "MOST_DOWNLOADS", 0)
    assert ana.get(f"/jobs/{ana.succeeded(output_of(fit('logit'))).id}/report.tex").status == 503
