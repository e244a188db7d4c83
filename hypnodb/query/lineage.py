"""dbt's docs page, with the project's lineage and the warehouse's own columns, served to this machine only."""

import json
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from hypnodb.core.errors import HypnodbError, UsageError
from hypnodb.core.modules import folder_of
from hypnodb.core.warehouse import CATALOG, Warehouse
from hypnodb.pipeline.dbt_runner import parsed_manifest
from hypnodb.pipeline.reporting import Reporter
from hypnodb.query.connection import sql_errors

Json = dict[str, Any]

# The browser then refuses any request, whatever dbt's script or an image in a description might ask for.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:; font-src data:; base-uri 'none'; form-action 'none'"
)
_TABLES = """
select table_name, any_value(table_description), list((column_name, data_type, unit, description) order by position)
from data_dictionary group by table_name
"""
_OWN_MODELS = "select distinct on (model) model, sql, depends_on from own_models where problem is null order by all"

LOOPBACK = "127.0.0.1"


def docs_page(warehouse: Warehouse) -> str:
    """One HTML file that needs nothing else. It holds names and descriptions, and no data."""
    with warehouse.open() as connection, sql_errors():
        tables = connection.execute(_TABLES).fetchall()
        own_models = connection.execute(_OWN_MODELS).fetchall()
    manifest = _manifest()
    for name, sql, depends_on in own_models:
        _add_own_model(manifest, name, sql, depends_on)
    catalog: Json = {"metadata": manifest["metadata"], "nodes": {}, "sources": {}}
    for name, description, columns in tables:
        if node := manifest["nodes"].get(_id(name)):
            catalog["nodes"][_id(name)] = _describe(node, description, columns)
    page = (folder_of("dbt.task.docs") / "index.html").read_text("utf-8")
    page = page.replace("<head>", f'<head><meta http-equiv="Content-Security-Policy" content="{_POLICY}">', 1)
    page = page.replace('"CATALOG.JSON INLINE DATA"', _in_script(catalog), 1)
    return page.replace('"MANIFEST.JSON INLINE DATA"', _in_script(manifest), 1)


def _manifest() -> Json:
    manifest = parsed_manifest(Reporter(is_quiet=True)).writable_manifest().to_dict(omit_none=False)
    manifest["metadata"] |= {"send_anonymous_usage_stats": False, "user_id": None}
    # dbt's own macros would only bury ours.
    manifest["macros"] = {key: macro for key, macro in manifest["macros"].items() if key.startswith("macro.hypnodb.")}
    manifest["docs"]["doc.dbt.__overview__"]["block_contents"] = (
        Path(__file__).with_name("overview.md").read_text("utf-8")
    )
    return manifest


def _id(model: str) -> str:
    return f"model.hypnodb.{model}"


def _add_own_model(manifest: Json, name: str, sql: str, depends_on: list[str]) -> None:
    parents = [_id(parent) for parent in depends_on]
    mart = manifest["nodes"][_id("own_models")]
    manifest["nodes"][_id(name)] = mart | {
        "unique_id": _id(name),
        "name": name,
        "alias": name,
        "relation_name": f"{CATALOG}.main.{name}",
        "fqn": ["hypnodb", "own", name],
        "path": f"own/{name}.sql",
        "original_file_path": f"models/own/{name}.sql",
        "tags": ["own"],
        "description": "",
        "columns": {},
        "raw_code": sql,
        "depends_on": {"macros": [], "nodes": parents},
    }
    manifest["parent_map"][_id(name)] = parents
    manifest["child_map"].setdefault(_id(name), [])
    for parent in parents:
        manifest["child_map"].setdefault(parent, []).append(_id(name))


def _describe(node: Json, description: str | None, columns: list[tuple[str, str, str | None, str | None]]) -> Json:
    """Gives the node the dictionary's texts, which cover the columns that no yml lists. Returns its catalog entry."""
    node["description"] = _plain(description)
    node["columns"] = {
        name: {"name": name, "description": _plain(text) + (f" [{unit}]" if unit else ""), "meta": {}, "tags": []}
        for name, _, unit, text in columns
    }
    kind = "VIEW" if node["config"]["materialized"] == "view" else "BASE TABLE"
    return {
        "unique_id": node["unique_id"],
        "metadata": {"type": kind, "database": CATALOG, "schema": "main", "name": node["name"]},
        "columns": {name: {"name": name, "type": kind, "index": n} for n, (name, kind, *_) in enumerate(columns, 1)},
        "stats": {},
    }


def _plain(text: str | None) -> str:
    """The page reads descriptions as Markdown, in which a user's `<` would open a tag."""
    return (text or "").replace("<", "‹").replace(">", "›")


def _in_script(content: Json) -> str:
    return json.dumps(content, default=str).replace("<", "\\u003c")


def page_server(page: str, port: int) -> ThreadingHTTPServer:
    content = page.encode()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            # Another site could have its own name resolve to this machine, and so read the page.
            if self.headers.get("Host", "").partition(":")[0].lower() not in (LOOPBACK, "localhost"):
                self.send_error(HTTPStatus.FORBIDDEN)
            elif urlsplit(self.path).path not in ("/", "/index.html"):
                self.send_error(HTTPStatus.NOT_FOUND)
            else:
                self.send_response(HTTPStatus.OK)
                self.send_header("Content-Type", "text/html; charset=utf-8")
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)

        def log_message(self, *_: Any) -> None:
            """Requests are not worth a line each."""

    try:
        return ThreadingHTTPServer((LOOPBACK, port), Handler)
    except OverflowError:
        raise UsageError(f"{port} is not a port. Give a number up to 65535.") from None
    except OSError as error:
        raise HypnodbError(f"Port {port} cannot be opened: {error.strerror}. Choose another with --port.") from None
