import gzip
import hashlib
import io
import os
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.util import find_spec

import pytest

from zoo import ZooError, __version__
from zoo.data import ElectricityPrice
from zoo.data.sets.download import Download

BODY = b"date,y\n" + b"2020-01-01,1\n" * 2000
SHA256 = hashlib.sha256(BODY).hexdigest()
AGENTS = []


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        AGENTS.append(self.headers["User-Agent"])
        body = BODY.replace(b"1\n", b"2\n") if "altered" in self.path else BODY
        if self.path.endswith(".zip"):
            with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
                archive.writestr("inner/y.csv.gz", gzip.compress(BODY))
            body = buffer.getvalue()
        self.send_response(404 if "absent" in self.path else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:100] if "broken" in self.path else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def address(tmp_path, monkeypatch):
    monkeypatch.setenv("ZOO_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("ZOO_OFFLINE")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_downloads_once_with_a_progress_bar(address, tmp_path, capsys):
    assert Download("y.csv", f"{address}/y.csv", SHA256).locate().read_bytes() == BODY
    assert "100%" in capsys.readouterr().err
    assert Download("y.csv", f"{address}/absent", SHA256).locate() == tmp_path / "y.csv"


def test_a_download_says_that_it_is_zoo(address):
    Download("y.csv", f"{address}/y.csv").locate()
    assert AGENTS[-1] == f"forecast-zoo/{__version__}"


@pytest.mark.parametrize("market", ["DE", "BE", "NP"])
def test_the_price_files_have_their_checksums(market, data_dir):
    file = ElectricityPrice(market).file
    assert hashlib.sha256((data_dir / file.name).read_bytes()).hexdigest() == file.sha256


def test_unpacks_an_archive(address):
    assert Download("y.csv", f"{address}/y.zip").locate().read_bytes() == BODY


@pytest.mark.parametrize(
    ("name", "sha256", "cause"),
    [
        ("broken", SHA256, "failed"),
        ("broken", None, "failed .*IncompleteRead"),
        ("absent", SHA256, "HTTP 404 Not Found"),
        ("altered", SHA256, "checksum"),
    ],
)
def test_a_bad_transfer_leaves_nothing(address, tmp_path, name, sha256, cause):
    with pytest.raises(ZooError, match=cause):
        Download("y.csv", f"{address}/{name}", sha256).locate()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(find_spec("socks") is not None, reason="PySocks is installed")
def test_a_socks_proxy_without_its_library_is_named(address, monkeypatch):
    for name in [x for x in os.environ if x.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("http_proxy", address.replace("http", "socks5"))
    with pytest.raises(ZooError, match=r"SOCKS proxy.*pip install PySocks"):
        Download("y.csv", f"{address}/y.csv", SHA256).locate()


def test_offline_gives_the_address_the_folder_and_the_demo(address, tmp_path, monkeypatch):
    monkeypatch.setenv("ZOO_OFFLINE", "1")
    with pytest.raises(ZooError) as caught:
        Download("y.csv", f"{address}/y.csv").locate()
    assert all(part in str(caught.value) for part in (address, str(tmp_path), "--config demo"))


def test_an_altered_local_file_is_used_with_a_warning(address, tmp_path, caplog):
    (tmp_path / "y.csv").write_bytes(BODY + b"2020-01-02,2\n")
    Download("y.csv", f"{address}/absent", SHA256).locate()
    assert "not the published file" in caplog.text
