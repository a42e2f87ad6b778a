"""The page in Chromium. Each step waits for what it expects, however long that takes, and none waits for a time."""

import os
import shutil
import threading
import warnings
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.plan import stages_of
from logsum_service.tokens import revoke_tokens
from support.web import BOOTSTRAP, MARKUP, fit, output_of

NAMES = (os.environ.get("LOGSUM_BROWSER", ""), "chromium", "chromium-browser", "google-chrome")
PROGRAM = next(filter(None, map(shutil.which, NAMES)), None)
PATIENCE_MS = 200_000
# The last two leave it no way beyond this machine.
FLAGS = (
    *("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"),
    *("--disable-sync", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
)


@pytest.fixture(scope="module")
def browser():
    if PROGRAM is None:
        reason = "There is no Chromium, so the browser tests are skipped. Run .ci/browser, or set LOGSUM_BROWSER."
        warnings.warn(reason, stacklevel=1)  # a quiet run shows warnings, but not the reasons for skips
        pytest.skip(reason)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=PROGRAM, args=FLAGS, timeout=PATIENCE_MS)


@pytest.fixture
def page(browser, web, ana):
    """Signed in as Ana. No script may fail, the policy may block nothing, and nothing may come from elsewhere."""
    faults = []
    with browser.new_context(base_url=web.url, locale="en-GB", timezone_id="Asia/Tokyo") as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: request.url.startswith(web.url) or faults.append(request.url))
        page.goto("/")
        page.get_by_label("Your token").fill(ana.token)
        page.get_by_label("Your token").press("Enter")
        expect(page.get_by_role("heading", name="No jobs yet")).to_be_visible()
        yield page
    assert not faults


def test_a_job_is_followed_live_to_its_report_and_a_download(page, ana):
    done, job = ana.succeeded(output_of(fit("logit")), "Done"), ana.queued("Bootstrap", task=BOOTSTRAP)
    page.goto("/")
    row, tick = page.locator(f"#job-{job.id}"), page.locator(f"#job-{done.id}").get_by_role("checkbox")
    expect(row).to_contain_text("queued")
    tick.check()
    stages = stages_of(job.job().request)
    replicates = next(stage for stage in stages if stage.total == 400)
    before = [unit for stage in stages[: stages.index(replicates)] for unit in stage.units]
    for unit in (*before, replicates.units[0]):
        job.save_unit(unit, UnitOutput({}), 1.0)
    ana.queued("Newer")
    expect(row).to_contain_text(f"{400 // len(replicates.units)} of 400")
    expect(page.get_by_role("link", name="Newer")).to_be_visible()
    expect(tick).to_be_checked()
    expect(tick).to_be_focused()

    row.get_by_role("link").click()
    expect(page.get_by_text("The report appears here")).to_be_visible()
    job.save_result(output_of(fit("nested")))
    label = page.get_by_role("img", name="Nesting").locator("text").first
    expect(label).to_have_css("text-anchor", "middle")  # so the plot's styles passed the policy
    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Estimates 6 rows").click()
    assert download.value.suggested_filename == "Bootstrap_parameters.csv"
    assert pd.read_csv(download.value.path())["value"].tolist() == pytest.approx(
        fit("nested").parameters["value"].tolist()
    )


def test_fits_are_found_and_compared_from_the_keyboard(page, ana):
    ana.succeeded(output_of(fit("logit")), "Logit"), ana.succeeded(output_of(fit("nested")), MARKUP)
    page.goto("/")
    expect(page.get_by_role("button", name="Compare fits")).to_be_disabled()
    page.get_by_label("Compare Logit").press("Space")
    page.keyboard.press("/")
    page.keyboard.type("onerror\n")
    expect(page.get_by_label("Compare: Logit")).to_be_checked()
    page.get_by_label(f"Compare {MARKUP}").press("Space")
    page.get_by_role("button", name="Compare 2 fits").press("Enter")
    expect(page.get_by_role("heading", name="Likelihood-ratio tests")).to_be_visible()
    expect(page.get_by_role("link", name=MARKUP)).to_be_visible()


def test_a_job_is_cancelled_here_and_not_from_another_site(page, web, ana, tmp_path):
    job = ana.queued()
    form = f'<form method="post" action="{web.url}/jobs/{job.id}/cancel"><button>Send</button></form>'
    (tmp_path / "index.html").write_text(form)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        elsewhere = page.context.new_page()
        elsewhere.goto(f"http://127.0.0.1:{other.server_port}/")
        elsewhere.get_by_role("button").click()
        expect(elsewhere.get_by_text("This request came from another site")).to_be_visible()
        elsewhere.close()
        other.shutdown()
    assert job.is_open()
    page.goto(f"/jobs/{job.id}")
    page.get_by_text("Cancel job").click()
    page.get_by_role("button", name="Yes, cancel it").click()
    expect(page.get_by_text("The job was cancelled")).to_be_visible()
    assert job.end().state == "cancelled"


def test_pages_fit_a_phone_and_an_open_one_notices_a_revoked_token(page, web, ana):
    page.set_viewport_size({"width": 360, "height": 700})
    job = ana.succeeded(output_of(fit("nested")), "x" * 200, tags=["y" * 64])
    ana.schedule("z" * 63, [output_of(fit("nested"))] * 2)
    ana.queued()
    for path in (f"/jobs/{job.id}", "/schedules", f"/schedules/{'z' * 63}?q=cost", "/"):
        assert page.goto(path).ok
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
    revoke_tokens(web.folder / "tokens.json", ana.name)
    expect(page.get_by_role("alert")).to_contain_text("revoked")
