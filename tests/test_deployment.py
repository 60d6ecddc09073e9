"""What can be checked of the deployment without a container engine."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest
import yaml
from psycopg.conninfo import conninfo_to_dict

from batch.config import load_settings
from batch.daemon.service import check_settings
from batch.store.access import writing
from batch.store.database import Database
from tests.postgres import temporary_server
from tests.service import SMALL_SETTINGS, calm_closes
from tests.support import (
    COMMAND,
    assert_same_results,
    execute,
    query,
    require_program,
    write_prices,
)

ROOT = Path(__file__).resolve().parents[1]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
MOUNTS = {name: {m.split(":")[1]: m.split(":")[0] for m in one["volumes"]} for name, one in SERVICES.items()}


def test_compose_has_no_open_port_no_default_password_and_no_root():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert [port.startswith("127.0.0.1:") for port in ports] == [True, True]
    variables = [pair for service in SERVICES.values() for pair in service.get("environment", {}).items()]
    passwords = [value for name, value in variables if "PASSWORD" in name]
    assert [value.startswith("${POSTGRES_PASSWORD:?") for value in passwords] == [True, True]
    assert re.findall(r"^USER (\d+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]


def test_the_services_agree_on_their_folders(tmp_path):
    environment = dict(SERVICES["daemon"]["environment"], VARWATCH_ALERTS__URLS="")
    inside = Path(environment["VARWATCH_CONFIG"])
    settings = load_settings(ROOT / MOUNTS["daemon"][str(inside.parent)] / inside.name, None, environment)
    assert MOUNTS["daemon"][str(settings.sources[0].path)] == "./inbox"
    assert MOUNTS["daemon"][str(settings.out.parent)] == MOUNTS["web"][str(settings.out.parent)] == "reports"
    nginx = ROOT / MOUNTS["web"]["/etc/nginx/conf.d/default.conf"]
    assert f"root {settings.out};" in nginx.read_text()
    local = {"database_url": str(tmp_path / "v.db"), "out": tmp_path / "reports"}
    check_settings(load_settings(ROOT / "deploy/settings/varwatch.toml", local, environment))


@pytest.fixture
def fill(varwatch):
    Path("varwatch.toml").write_text(SMALL_SETTINGS)
    closes = calm_closes(140, shocks=[120])
    return lambda db, days: varwatch(
        "run", write_prices("p.csv", {"AAA": closes[:days]}), "--no-report", "--db", db
    )


def follow(heading, **environment):
    """Runs the manual's block of commands that starts with this comment, and stops at an error."""
    script = re.search(rf"```sh\n(# {heading}.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)[
        1
    ]
    varwatch = f'varwatch() {{ {shlex.join(COMMAND)} "$@"; }}'
    done = subprocess.run(
        ["bash", "-ec", f"{varwatch}\n{script}"],
        env={**os.environ, "PYTHONPATH": str(ROOT), **environment},
        input="password\npassword\n",
        start_new_session=True,  # with no terminal, a password is read from the input
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_the_manuals_sqlite_backup_works_twice_and_during_a_run(fill):
    require_program("sqlite3")
    fill("varwatch.db", 125)
    follow("Back up SQLite")
    fill("varwatch.db", 130)
    with writing(Database("varwatch.db")) as writer, writer.begin() as unfinished:
        writer.exec_driver_sql("DELETE FROM forecast_bundle")
        follow("Back up SQLite")
        unfinished.rollback()
    Path("varwatch.db").write_text("damaged")
    follow("Restore SQLite")
    carries_on(fill, "varwatch.db")


def test_the_manuals_postgresql_recipes_work_for_an_ordinary_role(fill):
    # Roles belong to a server, so this test has one of its own.
    with temporary_server() as server:
        address = conninfo_to_dict(server.url())
        url = server.url("varwatch").replace("//postgres:", "//varwatch:")
        shell = {
            "PATH": f"{server.programs}{os.pathsep}{os.environ['PATH']}",
            "PGHOST": address["host"],
            "PGPORT": address.get("port", "5432"),
            "PGUSER": "postgres",
            "VARWATCH_DATABASE_URL": url,
        }
        follow("Create the role", **shell)
        role = query(url, "SELECT rolname, rolsuper, rolcreatedb FROM pg_roles WHERE rolname = current_user")
        assert role.values.tolist() == [["varwatch", False, False]]
        grants = re.search(r"CREATE ROLE analyst[^`]*", (ROOT / "docs/sql.md").read_text())[0]
        execute(server.url("varwatch"), grants)
        for days in (125, 130):
            fill(url, days)
            follow("Back up PostgreSQL", **{**shell, "PGUSER": "varwatch"})
        execute(url, "DELETE FROM forecast_bundle")
        follow("Restore PostgreSQL", **shell)
        carries_on(fill, url)
        assert_same_results(url.replace("//varwatch:", "//analyst:"), url)


def carries_on(fill, restored):
    for days in (125, 130):
        fill("untouched.db", days)
    assert_same_results(restored, "untouched.db")
    assert fill(restored, 140).stdout == fill("untouched.db", 140).stdout
