"""The administrator's recipe, taken from the docs, against a real nginx on loopback."""

import os
import re
import shutil
import sys

import pytest

from scripts import driving

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


def nginx_command(folder, port, upstream):
    manual = (driving.ROOT / "docs/administration.md").read_text()
    location = re.search(r"```nginx\n(.*?)```", manual, re.S)[1].replace("5006", str(upstream))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = " ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}\n"
        f"http {{ access_log off; {scratch} server {{ listen 127.0.0.1:{port}; {location} }} }}"
    )
    return [NGINX, "-e", "stderr", "-c", str(folder / "nginx.conf")]


@pytest.mark.skipif(NGINX is None and not os.environ.get("CI"), reason="needs nginx")
def test_dashboard_works_behind_nginx_with_a_prefix_and_a_password(browser, tmp_path):
    port = driving.free_port()
    command = [sys.executable, "-m", "priorpath.app.cli", "serve", "--processes", "2"]
    command += ["--prefix", "/priorpath", "--origin", f"localhost:{port}"]
    env = {"PANEL_BASIC_AUTH": "a long password", "PANEL_COOKIE_SECRET": "for this test only"}
    with (
        driving.serving(command, env=env) as server,
        driving.serving(nginx_command(tmp_path, port, server.port), port=port, port_flag=None),
    ):
        visitor = driving.Visitor(browser)
        page, missing = visitor.page, []
        page.on("response", lambda answer: answer.status == 404 and missing.append(answer.url))

        def sign_in(password):
            page.locator("[name=username]").fill("student")
            page.locator("[name=password]").fill(password)
            page.locator("[name=password]").press("Enter")

        page.goto(f"http://localhost:{port}/priorpath/")
        sign_in("wrong")
        visitor.see("name or password is wrong")
        sign_in("a long password")
        visitor.see("G = 990.1061")
        visitor.field("problem").select_option("nile")
        visitor.see("Support (1): 1899")
        link = visitor.share()
        assert link.startswith(f"http://localhost:{port}/priorpath/app?page=explore#")
        page.get_by_role("link", name="Lessons").click()
        page.locator("math").first.wait_for(state="attached")
        visitor.close()

        # A student who follows the link must sign in first, and still gets the workspace.
        student = driving.Visitor(browser)
        page = student.page
        page.goto(link)
        sign_in("mistyped")
        student.see("name or password is wrong")
        sign_in("a long password")
        student.see("Support (1): 1899")
        student.close()
    addresses = [url for url in visitor.requests + student.requests if url.startswith("http")]
    assert [url for url in addresses if f"localhost:{port}/priorpath/" not in url] == []
    assert missing == [] and visitor.errors == []
