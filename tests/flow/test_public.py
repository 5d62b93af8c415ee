import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

import imagewave.flow

CONTENT = b"1 2 3\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(200)
        self.end_headers()
        self.wfile.write(self.server.content)


@pytest.fixture
def server(flows, folder, monkeypatch):
    """A loopback server, and a flow on the file that it serves."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.requests, served.content = 0, CONTENT
        threading.Thread(target=served.serve_forever, args=[0.02], daemon=True).start()
        flows(f"""
            url = "http://127.0.0.1:{served.server_port}/line.txt"
            line = Fetch("site/line.txt", url=url, sha256="{hashlib.sha256(CONTENT).hexdigest()}")
            Flow("words.txt", line, "wc -w")
            Claim("Local", "data", lambda grid: 0, at_most=1)
            Claim("Public", "words.txt", lambda path: int(path.read_text()), at_least=3)
        """)
        yield served
        served.shutdown()


def test_only_public_downloads_and_only_once(server, shell):
    assert "Public" not in shell("scons . test").stdout
    assert server.requests == 0
    assert "Public: 3" in shell("scons public test").stdout
    shell("scons -c && test ! -e fetched && scons public && test -e words.txt")
    assert server.requests == 1


def test_a_wrong_download_is_refused(server, shell, folder):
    server.content = b"something else"
    assert "does not give a file with the SHA-256" in shell("scons public", status=2).stderr
    assert not list(folder.rglob("line.txt"))


def test_offline_it_says_which_file_to_put_where(server, shell, folder):
    server.shutdown()
    server.server_close()
    error = shell("scons public", status=2, IMAGEWAVE_DATA="sets").stderr
    place = folder / "sets/site/line.txt"
    assert f"put it at {place}" in error
    assert "Traceback" not in error
    place.parent.mkdir(parents=True)
    place.write_bytes(b"damaged")
    assert "has the SHA-256" in shell("scons public", status=2, IMAGEWAVE_DATA="sets").stderr
    place.write_bytes(CONTENT)
    shell("scons public test && scons -c", IMAGEWAVE_DATA="sets")
    assert place.read_bytes() == CONTENT


def test_the_listed_checksums_are_those_of_the_data(public_data):
    lines = Path(imagewave.flow.__file__).with_name("public.txt").read_text().splitlines()
    for name, checksum, *_ in (line.split() for line in lines[1:]):
        assert hashlib.sha256((public_data / name).read_bytes()).hexdigest() == checksum
