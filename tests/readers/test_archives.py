"""Members of zip archives, and downloads that are cut."""

import gzip
import zipfile

import numpy as np
import pytest
from helpers import SMALL, QuietHandler, serve, small_screen, snakemake, write_inputs
from remedies.fault import VALUES, archive, workbook
from remedies.of_files import EXPRESSION, MATRIX, h5ad, parquet

from drugscreen.core.notes import InputError
from drugscreen.datasets.download import fetch_whole
from drugscreen.readers.expression import read_expression
from drugscreen.settings import Options, load_settings


@pytest.mark.parametrize(
    "content",
    [MATRIX, gzip.compress(MATRIX.encode()), workbook(one=MATRIX), parquet, h5ad(VALUES)],
    ids=["text", "gzip", "workbook", "parquet", "h5ad"],
)
def test_any_kind_of_file_can_be_a_member(tmp_path, content):
    if callable(content):
        content(tmp_path / "plain")
        content = (tmp_path / "plain").read_bytes()
    (tmp_path / "one.zip").write_bytes(archive({"a/x": content, "__MACOSX/a/._x": "junk"}))
    (tmp_path / "two.zip").write_bytes(archive({"a/x": content, "y": "other"}))
    for name in ("one.zip", "two.zip::a/x", "two.zip::x"):
        assert EXPRESSION(tmp_path / name, {}) == VALUES


def test_a_member_that_is_damaged_is_refused(tmp_path):
    (tmp_path / "x.zip").write_bytes(archive({"x": MATRIX}).replace(b"0.75", b"0.95"))
    with pytest.raises(InputError, match="zip data are cut short or damaged"):
        read_expression(tmp_path / "x.zip", Options())


def test_the_workflow_fetches_an_archive_once_for_two_members(tmp_path):
    paths = write_inputs(tmp_path / "served", *small_screen())
    with zipfile.ZipFile(tmp_path / "served/all.zip", "w") as packed:
        for key, path in paths.items():
            packed.write(path, f"data/{key}.csv")
    with serve(folder=tmp_path / "served") as address:
        config = SMALL | {key: f"{address}/all.zip::data/{key}.csv" for key in paths}
        assert "45 cell lines matched" in snakemake(tmp_path, "check", **config)
    assert [path.name for path in tmp_path.glob("results/downloads/*/[!.]*")] == ["all.zip"]


@pytest.mark.parametrize("then", ["resumes", "has changed", "ignores ranges", "ignores versions"])
def test_a_download_goes_on_from_where_it_was_cut_only_in_the_same_file(tmp_path, then):
    rng = np.random.default_rng(0)
    first, second = (archive({"x": rng.bytes(300_000)}) for _ in range(2))
    bodies, sent = [first, first if then in ("resumes", "ignores ranges") else second], []

    class Handler(QuietHandler):
        def do_GET(self):
            body, start = bodies[bool(sent)], 0
            tag = f'"{hash(body)}"'
            same = self.headers["If-Range"] == tag or then == "ignores versions"
            if self.headers["Range"] and same and then != "ignores ranges":
                start = int(self.headers["Range"][6:-1])
            self.send_response(206 if start else 200)
            self.send_header("ETag", tag)
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
            self.send_header("Content-Length", len(body) - start)
            self.end_headers()
            sent.append(part := body[start:] if sent else body[:200_000])
            self.wfile.write(part)

    target, settings = tmp_path / "x.zip", load_settings({"download_backoff": 0})
    with serve(Handler) as address:
        fetch_whole(address, target, None, settings)
    assert target.read_bytes() == bodies[1]
    assert (len(sent[-1]) < 200_000) == (then == "resumes")
    assert list(tmp_path.iterdir()) == [target]
