import gzip
import hashlib
import socket
import threading

import pytest
from helpers import QuietHandler, serve

from drugscreen.errors import InputError
from drugscreen.readers.download import download
from drugscreen.readers.sources import describe_inputs, local_path
from drugscreen.settings import load_settings
from drugscreen.store.layout import Layout

TEXT = b"!Series_title\tx\n!series_matrix_table_begin\nID\ta\ng\t1\n!series_matrix_table_end\n"
PACKED = gzip.compress(TEXT)
ENCODED = {"Content-Encoding": "gzip"}


def fetch(folder, replies, checksum=None, timeout=10):
    """Serve the replies in turn, and the last one for ever. Returns the file's bytes."""

    class Handler(QuietHandler):
        def do_GET(self):
            status, body, headers = replies.pop(0) if len(replies) > 1 else replies[0]
            if status is None:
                threading.Event().wait(1)
                return
            self.send_response(status)
            for item in ({"Content-Length": len(body)} | headers).items():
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
        ((200, gzip.compress(PACKED), ENCODED), PACKED, PACKED),
        ((200, PACKED, ENCODED), TEXT, TEXT),
        ((200, PACKED, ENCODED), PACKED, PACKED),  # a .gz file that the server calls encoded
        ((200, PACKED, ENCODED), None, TEXT),
    ],
    ids=range(5),
)
def test_sound_files_land_with_progress(tmp_path, capsys, reply, checksum, stored):
    assert fetch(tmp_path, [reply], checksum) == stored
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((200, PACKED[:-10], {}), "gzip data are cut short"),
        ((200, PACKED[:-10], ENCODED), "gzip encoding is cut short"),
        ((200, gzip.compress(TEXT[:-25]), {}), "no !series_matrix_table_end"),
        ((200, TEXT[:20], {"Content-Length": 999}), "cut short"),
        ((200, b"<!DOCTYPE html>\n<h1>Busy</h1>", {}), "web page"),
        ((200, b"\xd0\xcf\x11\xe0" + bytes(600), {}), "not a workbook"),
        ((200, b"", {}), "is empty"),
        ((404, b"", {}), "answered 404"),
        ((None, b"", {}), "timed out"),
    ],
    ids=range(9),
)
def test_faults_are_named_and_leave_nothing(tmp_path, reply, message):
    with pytest.raises(InputError, match=message):
        fetch(tmp_path, [reply], timeout=10 if reply[0] else 0.05)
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
        with pytest.raises(InputError, match="no connection") as caught:
            download(Layout(tmp_path), settings(url), url)
    assert f"save it as {local_path(Layout(tmp_path), url)}" in str(caught.value)
