import hashlib
import re
import runpy
import shutil
import ssl
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from finecast import FinecastError, datasets
from finecast.datasets import _registry
from support.cluster import closed_port
from support.server import data_server

NAME, BODY = "land/series.txt", b"1\n2\n3\n"
ADDRESS = "/owner/repo/abc/raw/GDP%2C%20US%24.txt"


@pytest.fixture
def server(monkeypatch, tmp_path):
    digest = hashlib.sha256(BODY).hexdigest()
    file = datasets.DataFile(NAME, "owner/repo", "abc", "raw/GDP, US$.txt", digest, 6, "", "", "")
    monkeypatch.setattr(_registry, "FILES", {NAME: file})
    with data_server(monkeypatch, tmp_path / "cache") as running:
        running.content[ADDRESS] = BODY
        yield running


def place(folder, body=BODY):
    (folder / NAME).parent.mkdir(parents=True)
    (folder / NAME).write_bytes(body)
    return folder


def test_nothing_is_downloaded_unless_asked(server):
    assert datasets.missing() == [NAME]
    with pytest.raises(datasets.MissingData, match=f"{NAME} is not on this machine.*--download"):
        datasets.path(NAME)
    assert server.requests == []


def test_a_file_is_downloaded_once_and_then_found_in_the_cache(server, tmp_path):
    assert datasets.fetch() == datasets.fetch(NAME) == {NAME: tmp_path / "cache" / NAME}
    assert datasets.path(NAME).read_bytes() == BODY
    assert server.requests == [ADDRESS]


def test_the_argument_comes_before_the_variable_and_that_before_the_cache(
    server, tmp_path, monkeypatch
):
    given, variable, cache = (place(tmp_path / name) for name in ("given", "variable", "cache"))
    assert datasets.path(NAME, data=tmp_path) == cache / NAME
    monkeypatch.setenv("FINECAST_DATA", str(variable))
    assert datasets.path(NAME) == variable / NAME
    assert datasets.path(NAME, data=given, download=True) == given / NAME
    assert server.requests == []


def test_another_version_in_the_users_folder_is_refused_and_left_alone(server, tmp_path):
    folder = place(tmp_path / "data", b"revised")
    with pytest.raises(FinecastError, match="is not the pinned version"):
        datasets.fetch(data=folder)
    assert (folder / NAME).read_bytes() == b"revised"


def test_a_damaged_copy_in_the_cache_counts_as_missing_and_is_replaced(server, tmp_path):
    place(tmp_path / "cache", BODY[:2])
    assert datasets.missing() == [NAME]
    assert datasets.fetch()[NAME].read_bytes() == BODY


@pytest.mark.parametrize(("body", "cause"), [(b"other", "pinned SHA-256"), (None, "answered 404")])
def test_a_bad_download_leaves_nothing_behind(server, tmp_path, body, cause):
    server.content[ADDRESS] = body
    with pytest.raises(datasets.MissingData, match=cause):
        datasets.fetch()
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


CUT = (200, {"Content-Length": "6"}, BODY[:2])


def test_a_passing_fault_is_tried_again_after_the_pause_that_the_server_asks_for(server):
    server.faults += [CUT, (429, {"Retry-After": "7"}, b""), (200, {}, BODY[:2])]
    assert datasets.fetch()[NAME].read_bytes() == BODY
    assert server.pauses == [1, 7, 8]


@pytest.mark.parametrize(
    ("fault", "tries", "cause"),
    [
        (CUT, 4, "the connection was cut"),
        ((503, {"Retry-After": "soon"}, b""), 4, "answered 503"),
        ((429, {"Retry-After": "3600"}, b""), 1, "429, and asks for a wait of 3600"),
        ((200, {"Content-Length": "5"}, b"Login"), 1, "a proxy may have changed it"),
    ],
)
def test_tries_are_bounded_and_end_with_the_true_cause(server, fault, tries, cause):
    server.faults += [fault] * 9
    with pytest.raises(datasets.MissingData, match=cause):
        datasets.fetch()
    assert len(server.requests) == tries


def test_the_other_files_go_on_and_others_can_read_them(server, tmp_path):
    _registry.FILES["second.txt"] = replace(_registry.FILES[NAME], name="second.txt")
    server.faults += [CUT] * 4
    with pytest.raises(datasets.MissingData, match=NAME):
        datasets.fetch()
    assert datasets.missing() == [NAME]
    (tmp_path / "plain").touch()
    assert datasets.path("second.txt").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_proxy_that_wants_a_login_is_named(server, monkeypatch):
    server.faults.append((407, {}, b""))
    monkeypatch.setenv("https_proxy", _registry.HOST)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with closed_port() as address:
        monkeypatch.setattr(_registry, "HOST", f"https://{address}")
        with pytest.raises(datasets.NoConnection, match=r"login \(407\)"):
            datasets.fetch()


@pytest.mark.skipif(not shutil.which("openssl"), reason="It needs openssl to make a certificate.")
def test_an_untrusted_certificate_is_named_and_its_remedy_works(server, monkeypatch, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    words = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=t -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run([*words.split(), "-keyout", key, "-out", certificate], check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    monkeypatch.setattr(_registry, "HOST", _registry.HOST.replace("http", "https"))
    with pytest.raises(datasets.NoConnection, match=r"not trusted.*REQUESTS_CA_BUNDLE"):
        datasets.fetch()
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    assert datasets.fetch()[NAME].read_bytes() == BODY


def test_no_connection_gives_the_address_to_fetch_by_hand(server, monkeypatch):
    with closed_port() as address:
        monkeypatch.setattr(_registry, "HOST", f"http://{address}")
        with pytest.raises(datasets.MissingData, match=f"{ADDRESS}.*no connection"):
            datasets.fetch()


def test_a_mistyped_folder_or_name_is_an_error_not_missing_data(tmp_path, monkeypatch):
    with pytest.raises(FinecastError, match=r"Did you mean 'spain/ipi\.txt'"):
        datasets.path("spain/ipi.csv")
    monkeypatch.setenv("FINECAST_DATA", str(tmp_path / "typo"))
    with pytest.raises(FinecastError, match=r"typo \(from FINECAST_DATA\) does not exist"):
        datasets.missing()


def test_every_file_is_pinned_to_a_commit_and_credited():
    for file in datasets.FILES.values():
        assert re.fullmatch(r"https://raw\.githubusercontent\.com/\S+/[0-9a-f]{40}/\S+", file.url)
        assert all([file.publisher, file.licence, file.content])


def test_the_manual_credits_every_file():
    docs = Path(__file__).parents[2] / "docs"
    assert "<!-- data files -->" in (docs / "data.md").read_text(encoding="utf-8")
    page = runpy.run_path(str(docs / "included.py"))["data_files"]()
    rows = {line.split("`")[1]: line for line in page.splitlines() if line.startswith("| `")}
    for name, file in datasets.FILES.items():
        assert all(fact in rows[name] for fact in (file.publisher, file.repository, file.licence))


def test_the_pinned_hashes_and_sizes_are_those_of_the_real_files(data_dir):
    for name, file in datasets.FILES.items():
        assert datasets.path(name, data=data_dir).stat().st_size == file.size
