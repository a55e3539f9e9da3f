import gzip
import hashlib
import re
import shutil
import socket
import ssl
import subprocess
import threading
from pathlib import Path

import pytest
from helpers import SMALL, QuietHandler, serve, small_screen, snakemake, write_inputs

from drugscreen.core.notes import InputError
from drugscreen.datasets.download import download
from drugscreen.datasets.locations import describe_inputs, doubts, local_path
from drugscreen.datasets.secrets import hidden
from drugscreen.settings import load_settings
from drugscreen.store.files import read_npz
from drugscreen.store.layout import Layout

TEXT = b"!Series_title\tx\n!series_matrix_table_begin\nID\ta\ng\t1\n!series_matrix_table_end\n"
PACKED = gzip.compress(TEXT)
ENCODED = {"Content-Encoding": "gzip"}
NO_LENGTH = {"Content-Length": None}


def fetch(folder, replies, checksum=None, timeout=10):
    """Serve the replies in turn, and the last one for ever. Returns the file's bytes."""

    class Handler(QuietHandler):
        def do_GET(self):
            status, body, headers = replies.pop(0) if len(replies) > 1 else replies[0]
            if status is None:
                threading.Event().wait(5)
                return
            self.send_response(status)
            for item in ({"Content-Length": len(body)} | headers).items():
                if item[1] is not None:
                    self.send_header(*item)
            self.end_headers()
            self.wfile.write(body)

    with serve(Handler) as address:
        url = f"{address}/matrix.txt.gz"
        return download(Layout(folder), settings(url, checksum, timeout), url).read_bytes()


def settings(url, content=None, timeout=10):
    checksums = {url: hashlib.sha256(content).hexdigest()} if content else {}
    waits = {"download_retries": 2, "download_backoff": 0.01, "download_timeout": timeout}
    return load_settings({"checksums": checksums, **waits})


@pytest.mark.parametrize(
    ("reply", "checksum", "stored"),
    [
        ((200, PACKED, {}), PACKED, PACKED),
        ((200, PACKED, ENCODED), PACKED, PACKED),  # a .gz file that the server calls encoded
        ((200, TEXT, NO_LENGTH), None, TEXT),
    ],
    ids=range(3),
)
def test_sound_files_land_with_progress(tmp_path, capsys, reply, checksum, stored):
    assert fetch(tmp_path, [reply], checksum) == stored
    assert f"{len(stored)}.0B" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((200, PACKED[:-10], {}), "gzip data are cut short"),
        ((200, gzip.compress(TEXT[:-25]), {}), "no !series_matrix_table_end"),
        ((200, TEXT[:20], {"Content-Length": 999}), "979 bytes"),
        ((200, b"<!DOCTYPE html>\n<h1>Busy</h1>", {}), "web page"),
        ((200, b"<center>Busy</center>\n<hr>\n", {}), "web page"),
        ((200, b"\xd0\xcf\x11\xe0" + bytes(600), {}), "not a workbook"),
        ((200, b"", {}), "is empty"),
        ((200, b'{"error": "no such file"}', {}), "is JSON"),
        ((200, b"Not found", {}), "one line, not a table"),
        ((200, b"g,a,b\nA,1,2\nB,3", NO_LENGTH), "last row has 2 of 3 cells"),
        ((429, b"", {}), "error: 429"),
        ((302, b"", {}), "answered 302"),
        ((404, b"", {}), "error: 404"),
        ((None, b"", {}), "(?i)timed out|too slow"),
    ],
    ids=range(14),
)
def test_faults_are_named_and_leave_nothing(tmp_path, reply, message):
    with pytest.raises(InputError, match=message):
        fetch(tmp_path, [reply], timeout=10 if reply[0] else 1)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_passing_faults_are_retried_with_growing_waits(tmp_path, caplog):
    assert fetch(tmp_path, [(503, b"", {}), (200, PACKED[:9], {}), (200, PACKED, {})]) == PACKED
    assert [message.split()[-2] for message in caplog.messages] == ["0.01", "0.02"]


def test_a_404_is_not_retried(tmp_path):
    with pytest.raises(InputError, match="404"):
        fetch(tmp_path, [(404, b"", {}), (200, PACKED, {})])


def test_a_wrong_checksum_is_refused_also_for_a_file_placed_by_hand(tmp_path):
    with pytest.raises(InputError, match="its sha256 is"):
        fetch(tmp_path, [(200, PACKED, {})], b"other")
    (tmp_path / "file").write_bytes(PACKED)
    with pytest.raises(InputError, match="has sha256"):
        describe_inputs(
            {"response": tmp_path / "file"}, settings("u", b"other") | {"response": "u"}
        )


def test_without_a_network_the_message_says_where_to_put_the_file(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/screen.xls"
        with pytest.raises(InputError, match="Failed to connect") as caught:
            download(Layout(tmp_path), settings(url), url)
    assert f"save it as {local_path(Layout(tmp_path), url)}" in str(caught.value)


def test_a_url_stays_text(tmp_path):
    name = 'a "b" [1-2] {c,d} µ\noutput = x.txt'
    (tmp_path / name).write_bytes(TEXT)
    with serve(folder=tmp_path) as address:
        assert download(Layout(tmp_path), settings(""), f"{address}/{name}").read_bytes() == TEXT


@pytest.mark.parametrize("headers", [{}, NO_LENGTH])
def test_a_reply_beyond_the_limit_is_stopped(tmp_path, monkeypatch, headers):
    monkeypatch.setattr("drugscreen.readers.tables.files.MAX_BYTES", 50)
    with pytest.raises(InputError, match="the limit is 50 bytes"):
        fetch(tmp_path, [(200, TEXT * 10_000, headers)])


@pytest.mark.parametrize(("headers", "doubted"), [(NO_LENGTH, 1), ({}, 0)])
def test_a_body_of_no_declared_length_stays_in_doubt(tmp_path, headers, doubted):
    fetch(tmp_path, [(200, b"g,a,b\nA,1,2\n", headers)])
    paths = {"response": next(tmp_path.rglob("matrix*"))}
    assert len(doubts(paths, load_settings({"response": "http://127.0.0.1/x"}))) == doubted


@pytest.mark.parametrize(
    ("location", "message"),
    [
        ("/again", "redirects followed"),
        ("gopher://127.0.0.1/", "gopher.* (not supported|disabled)"),
    ],
)
def test_redirect_failures_are_named_and_not_retried(tmp_path, caplog, location, message):
    with pytest.raises(InputError, match=message):
        fetch(tmp_path, [(302, b"", {"Location": location})])
    assert not caplog.messages


def test_an_untrusted_certificate_is_named_and_not_retried(tmp_path, caplog):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key -out cert"
    subprocess.run(make.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")

    class Handler(QuietHandler):
        def handle(self):
            with pytest.raises(OSError, match=r"SSL|reset"):
                context.wrap_socket(self.request, server_side=True)

    with serve(Handler) as address, pytest.raises(InputError, match="certificate"):
        download(Layout(tmp_path), settings(""), address.replace("http", "https") + "/x")
    assert not caplog.messages


def test_the_users_proxy_is_used(tmp_path, monkeypatch):
    class Proxy(QuietHandler):
        def do_GET(self):
            self.send_error(407 if self.path.startswith("http://") else 404)

    with serve(Proxy) as address:
        for name, value in (("http_proxy", address), ("no_proxy", ""), ("NO_PROXY", "")):
            monkeypatch.setenv(name, value)
        with pytest.raises(InputError, match="error: 407"):
            download(Layout(tmp_path), settings(""), f"{address}/x")


@pytest.mark.parametrize(
    "url",
    [
        "http://me:s3cret@h/a",
        "http://me:p@s3cret@h/a",
        "http://me:a/s3cret@h/a",
        "http://s3cret@h/a#x",
        "https://h/a?sig=s3cret&b=1",
        "https://h/s/s3cret/a.csv",
        "https://h/s3cret",
        "https://h/a.csv;token=s3cret",
        "az://h/a.csv?sig=s3cret",
    ],
)
def test_secrets_are_hidden_once(url):
    shown = hidden(f"Could not fetch {url}: no.")
    assert "s3cret" not in shown
    assert "//h/[hidden-" in shown
    assert ("a.csv" in shown) == ("a.csv" in url)
    assert hidden(shown) == shown


def test_a_path_in_a_bucket_is_shown_whole():
    message = "Missing: s3://lab/results/figures/drugs"
    assert hidden(message) == message


@pytest.mark.slow
def test_no_secret_of_a_url_is_stored_or_printed(tmp_path):
    write_inputs(tmp_path / "served/s3cret", *small_screen())
    with serve(folder=tmp_path / "served") as address:
        signed = address.replace("//", "//me:s3cret@") + "/s3cret/{}.csv?signature=s3cret"
        config = SMALL | {key: signed.format(key) for key in ("expression", "response", "platform")}
        config |= {"methods": "bayes_enet", "drugs": "A", "folds": 1, "figure_dpi": 30}
        printed = snakemake(tmp_path, "all", "train", **config)
        printed += snakemake(tmp_path, ok=False, **config | {"response": signed.format("absent")})
    assert printed.count("error: 404") >= 2
    assert "s3cret" not in printed
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert [path for path in files if b"s3cret" in path.read_bytes()] == []
    models = [read_npz(path) for path in tmp_path.glob("results/models/**/*.npz")]
    assert models
    assert "s3cret" not in str(models)


def test_deleting_all_outputs_keeps_a_download_that_was_put_there_by_hand(tmp_path):
    files = write_inputs(tmp_path / "served", *small_screen())
    with serve(folder=tmp_path / "served") as address:
        config = {key: f"{address}/{key}.csv" for key in files}
        by_hand = local_path(Layout(tmp_path / "results"), config["response"])
        by_hand.parent.mkdir(parents=True)
        shutil.copy(files["response"], by_hand)
        snakemake(tmp_path, "check", **config)
    snakemake(tmp_path, "--delete-all-output", **config)
    (kept,) = (tmp_path / "results").rglob("*.csv")
    assert kept.match("kept/*/downloads/*/response.csv")
    assert kept.read_bytes() == Path(files["response"]).read_bytes()


@pytest.mark.slow
def test_both_remedies_of_a_failed_download_work(tmp_path):
    config = SMALL | write_inputs(tmp_path, *small_screen())
    with serve(folder=tmp_path) as address:
        url = f"{address}/absent.csv"
        said = snakemake(tmp_path, "check", ok=False, **config | {"response": url})
        place = Path(re.search(r"save it as (.*) and run again", said)[1])
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(config["response"], place)
        for response in (url, place):
            said = snakemake(tmp_path, "check", **config | {"response": response})
            assert "45 cell lines matched" in said
