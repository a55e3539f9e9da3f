"""Every remedy that a reader's error offers is followed, and gives the right values."""

import re

import pytest
from remedies.fault import places_of_errors, record_places
from remedies.of_files import FILES, FORMATS, TABLES
from remedies.of_screens import PLATES, SCREENS

from drugscreen.core.notes import InputError
from drugscreen.datasets.catalog import PUBLIC_FILES
from drugscreen.datasets.public import provide
from drugscreen.settings import load_settings
from drugscreen.settings.keys import KEYS

FAULTS = [*FILES, *TABLES, *FORMATS, *SCREENS, *PLATES]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.says)
def test_each_remedy_works(tmp_path, fault):
    message = str(fault.error(tmp_path / "faulty"))
    assert fault.says in message
    for k, remedy in enumerate(fault.remedies):
        assert fault.mended(tmp_path / f"mended{k}", remedy) == pytest.approx(remedy.gives)

    offered = set(re.findall(r"`(\w+)`", message)) & KEYS.keys()
    tried = {key for remedy in fault.remedies for key in remedy.settings}
    assert offered - {"response"} <= tried  # which is also a heading


def test_no_error_of_a_reader_lacks_a_fault_here(tmp_path, monkeypatch):
    """All errors of a download end in one, whose remedies test_download.py follows."""
    reached = record_places(monkeypatch)
    for k, fault in enumerate(FAULTS):
        fault.error(tmp_path / str(k))
    with pytest.raises(InputError, match="Fetch it by hand"):  # no address is set in tests
        provide(PUBLIC_FILES["ncbi:genes"], load_settings({}))
    lacking = places_of_errors("core", "readers", "datasets", "doses") - reached
    of_downloads = ("download.py", "curl.py")
    of_no_reader = (*of_downloads, "notes.py", "catalog.py")  # the last two are of settings
    assert [place for place in sorted(lacking) if place[0].name not in of_no_reader] == []
