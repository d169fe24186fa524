import hashlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from data_loaders import MissingDataError, load_cobre, load_microbiome, load_starplus
from data_loaders._cache import cached
from data_loaders._sources import RemoteFile, fetch
from netspectest import Population

CONTENT = b"MATLAB" + bytes(300_000)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.send_response(404 if self.path == "/absent" else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        bodies = {"/corrupt": CONTENT[:-1] + b"x", "/cut": CONTENT[:9999], "/page": CONTENT[::-1]}
        self.wfile.write(bodies.get(self.path, CONTENT))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(cache, monkeypatch):
    monkeypatch.setenv("NETSPECTEST_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = []
        server.handle_error = lambda *_: None  # a client that hangs up is one of the cases
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def source(server, route="good", **known):
    known = known or {"sha256": hashlib.sha256(CONTENT).hexdigest()}
    return RemoteFile("set", "file.bin", f"http://127.0.0.1:{server.server_port}/{route}", **known)


def files_in(folder):
    return [file for file in folder.rglob("*") if file.is_file()]


def test_files_are_downloaded_once_with_progress(server, cache):
    sources = [source(server), replace(source(server), name="other.bin")]
    steps = []
    files = fetch(sources, None, lambda done, total: steps.append(done / total))
    assert files == [cache / "set/file.bin", cache / "set/other.bin"]
    assert files[0].read_bytes() == CONTENT
    assert steps == sorted(set(steps))
    assert 0 == steps[0] < steps[1] < 0.5 < steps[-1] == 1
    assert fetch(sources, None, True) == files
    assert len(server.requests) == 2


@pytest.mark.parametrize(
    ("route", "known", "cause"),
    [
        ("corrupt", {}, "its SHA-256 is [0-9a-f]{64}, not [0-9a-f]{64}"),
        ("good", {"git_blob": "0" * 40}, "its git blob id is"),
        ("page", {"starts_with": b"MATLAB"}, "another kind of file"),
        ("cut", {"starts_with": b"MATLAB"}, "the download failed"),
        ("absent", {}, "404"),
    ],
)
def test_a_bad_download_leaves_nothing_behind(server, cache, route, known, cause):
    with pytest.raises(MissingDataError, match=cause) as error:
        fetch([source(server, route, **known)], None, False)
    assert str(cache / "set") in str(error.value)
    assert files_in(cache) == []


def test_an_interrupted_download_leaves_nothing_behind(server, cache):
    def interrupt(done, total):
        if done:
            assert files_in(cache)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fetch([source(server)], None, interrupt)
    assert files_in(cache) == []


def test_a_download_that_was_damaged_later_is_fetched_again(server):
    sources = [source(server)]
    files = fetch(sources, None, False)
    files[0].write_bytes(b"damaged")
    cached("set", sources, files, lambda: Population([[[0, 1], [1, 0]]]), False)
    assert files[0].read_bytes() == CONTENT


def test_offline_sends_no_request(server, monkeypatch):
    monkeypatch.setenv("NETSPECTEST_OFFLINE", "1")
    with pytest.raises(MissingDataError, match="NETSPECTEST_OFFLINE"):
        fetch([source(server)], None, False)
    assert server.requests == []


def test_path_comes_before_the_data_folder_and_that_before_the_cache(server, tmp_path):
    sources = [source(server)]
    fetch(sources, None, False)
    shared, own = tmp_path / "data/set/file.bin", tmp_path / "own/file.bin"
    for file in (shared, own):
        file.parent.mkdir(parents=True)
        file.touch()
    assert fetch(sources, None, False) == fetch(sources, tmp_path / "data", False) == [shared]
    assert fetch(sources, own, False) == fetch(sources, str(own.parent), False) == [own]
    for wrong in (tmp_path, tmp_path / "nowhere"):
        with pytest.raises(MissingDataError, match=r"file\.bin"):
            fetch(sources, wrong, False)


def test_a_blob_id_is_the_one_that_git_gives(tmp_path):
    (file := tmp_path / "file").write_bytes(b"test content\n")
    assert not RemoteFile("", "", "", git_blob="d670460b4b4aece5915caf5c68d12f560a9fe3e4").fault(
        file
    )


@pytest.mark.parametrize(
    ("load", "folder", "address"),
    [
        (load_microbiome, "microbiome", "/Data/PregnancyClosed15.Rdata"),
        (lambda: load_cobre("aal"), "cobre-aal", "/cobre/aal/sub-A00000368_embed.csv"),
        (load_cobre, "cobre-power", "37fa9/data/COBRE.data.rda"),
        (lambda: load_cobre(ranks=True), "cobre-power", "5f249/data/COBRE.data.rda"),
        (load_starplus, "starplus", "theo-83/www/data-starplus-04820-v7.mat"),
    ],
)
def test_offline_each_loader_says_which_file_to_put_where(cache, load, folder, address):
    with pytest.raises(MissingDataError) as error:
        load()
    assert str(cache / folder) in str(error.value)
    assert address in str(error.value)
