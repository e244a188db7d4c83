import http.client
import shutil
import threading

import pytest

from hypnodb.core.errors import HypnodbError
from hypnodb.core.warehouse import Warehouse
from hypnodb.query.lineage import docs_page, page_server


@pytest.fixture(scope="module")
def server(built):
    with page_server(docs_page(Warehouse(built.warehouse)), 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def get(server, path, **headers):
    connection = http.client.HTTPConnection(*server.server_address, timeout=30)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def test_it_serves_one_page_on_the_loopback_address(server):
    assert server.server_address[0] == "127.0.0.1"
    status, page = get(server, "/")
    assert status == 200
    assert all(text in page for text in ("model.hypnodb.long_nights", "nrem_weibull_shape", "default-src 'none'"))
    assert "clinic/a1" not in page
    assert get(server, "/hypnodb.duckdb")[0] == 404
    assert get(server, "/", Host="elsewhere.invalid")[0] == 403


def test_a_port_in_use_is_a_message(server):
    with pytest.raises(HypnodbError, match="--port"):
        page_server("", server.server_port)


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_in_a_browser_it_shows_columns_and_lineage_and_asks_no_other_host(server):
    from playwright.sync_api import expect, sync_playwright

    site, requests = f"http://127.0.0.1:{server.server_port}/", []

    def only_ours(route):
        requests.append(route.request.url)
        return route.continue_() if route.request.url.startswith(site) else route.abort()

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.route("**/*", only_ours)
        page.goto(f"{site}#!/model/model.hypnodb.long_nights")
        expect(page.get_by_text("Sleep beyond six hours.").first).to_be_visible(timeout=30_000)
        expect(page.locator("reference-list").get_by_text("most_extra")).to_be_visible()
        expect(page.locator("reference-list").get_by_text("night_summary")).to_be_visible()
    assert requests
    assert all(url.startswith(site) for url in requests)
