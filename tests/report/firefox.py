"""Printing pages in Firefox, through its Marionette protocol. The browser stays offline."""

import base64
import json
import socket
import subprocess
import tempfile
import time
from pathlib import Path

TOOLS = ("firefox-esr", "pdftotext")
_PREFERENCES = {
    "marionette.port": 0,  # any free one, which Firefox then writes into its profile
    "network.dns.disabled": True,
    "network.manage-offline-status": False,
    "network.connectivity-service.enabled": False,
    "network.captive-portal-service.enabled": False,
    "dom.ipc.processPrelaunch.enabled": False,
    "fission.autostart": False,
}


def printed(pages):
    """Each of these local files as a PDF."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in _PREFERENCES.items())
        Path(folder, "user.js").write_text("\n".join(lines))
        command = [TOOLS[0], "--headless", "--offline", "--marionette", "--profile", folder]
        home = {"HOME": folder, "PATH": "/usr/bin:/bin"}
        with subprocess.Popen(
            command, env=home, stdout=subprocess.DEVNULL, stderr=subprocess.STDOUT
        ) as browser:
            try:
                return _print(_port(Path(folder, "MarionetteActivePort"), browser), pages)
            finally:
                browser.kill()


def _port(file, browser):
    deadline = time.monotonic() + 120
    while not (file.exists() and file.read_text().strip()):
        assert browser.poll() is None and time.monotonic() < deadline, "Firefox did not start"
        time.sleep(0.1)
    return int(file.read_text())


def _print(port, pages):
    with socket.create_connection(("127.0.0.1", port), 120) as line, line.makefile("rb") as replies:

        def reply():
            length = b"".join(iter(lambda: replies.read(1) or b":", b":"))
            return json.loads(replies.read(int(length)))

        def call(name, **arguments):
            message = json.dumps([0, 0, f"WebDriver:{name}", arguments]).encode()
            line.sendall(b"%d:%s" % (len(message), message))
            *_, error, result = reply()
            assert not error, error
            return result

        reply()
        call("NewSession")
        documents = []
        for page in pages:
            call("Navigate", url=page.as_uri())
            documents.append(base64.b64decode(call("Print")["value"]))
        return documents
