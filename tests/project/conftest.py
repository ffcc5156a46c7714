import re
import shutil

import pytest
from playwright.sync_api import sync_playwright
from threadpoolctl import threadpool_limits

from eegstates.runtime.parallel import working
from tests.project.commands import Folder


@pytest.fixture(autouse=True)
def no_local_workers(monkeypatch):
    """Runs within the tests' own process do their jobs there. Commands start real workers."""

    def only_on_a_cluster(workers, scheduler):
        return working(workers, scheduler) if scheduler else threadpool_limits(1)

    monkeypatch.setattr("eegstates.runtime.workspace.working", only_on_a_cluster)


@pytest.fixture
def fresh(finished, tmp_path):
    """The same study's inputs in a folder of their own, not yet run."""
    ignored = shutil.ignore_patterns("results", "mlflow.db*", "mlruns")
    copy = tmp_path / finished.path.name  # the report names the study by its folder
    shutil.copytree(finished.path, copy, ignore=ignored)
    finished.lend_figures(copy / "results")
    return Folder(copy)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the path")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """A browser tab. `page.foreign` lists what it asked of other machines, all of it refused."""

    def refuse(route):
        tab.foreign.append(route.request.url)
        route.abort()

    with browser.new_page(viewport={"width": 1400, "height": 900}) as tab:
        tab.set_default_timeout(120_000)
        tab.foreign = []
        tab.route(re.compile(r"https?://(?!127\.0\.0\.1:)"), refuse)
        yield tab
