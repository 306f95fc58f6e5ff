"""Downloads, against a server on this machine."""

import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import gp_tail as gt
from sources import Source

RATES = b"date,rate\n2020-01-01,1.5\n2020-02-01,2.5\n"


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.path == "/slow":
            self.server.finished.wait(10)
            return
        body = b"<html>Try again later</html>" if self.path == "/page" else RATES
        self.send_response(404 if self.path == "/gone" else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:-3] if self.path == "/cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("GP_TAIL_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.requests, server.finished = 0, threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def read(server, route, path=None):
    url, timeout = f"http://127.0.0.1:{server.server_port}{route}", 0.2 if route == "/slow" else 10
    return Source("rates.csv", url, "the publisher's page", timeout).read(gt.read_series, path)


def test_a_download_is_cached_and_a_local_file_needs_none(server, tmp_path):
    assert read(server, "/").tolist() == read(server, "/").tolist() == [1.5, 2.5]
    (tmp_path / "mine.csv").write_bytes(RATES.replace(b"2.5", b"9"))
    assert read(server, "/", tmp_path / "mine.csv").tolist() == [1.5, 9]
    assert server.requests == 1


@pytest.mark.parametrize("route", ["/gone", "/slow", "/cut", "/page"])
def test_a_failure_says_where_to_go_and_caches_nothing(server, tmp_path, route):
    with pytest.raises(gt.TailError, match="by hand from the publisher's page"):
        read(server, route)
    assert not list(tmp_path.iterdir())


def test_an_old_copy_is_renewed_but_never_lost(server, tmp_path, capsys):
    (tmp_path / "rates.csv").write_bytes(RATES.replace(b"2.5", b"9"))
    os.utime(tmp_path / "rates.csv", (0, 0))
    assert read(server, "/gone").tolist() == [1.5, 9]
    assert "older copy" in capsys.readouterr().err
    assert read(server, "/").tolist() == [1.5, 2.5]
