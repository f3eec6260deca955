"""Fetching Sleep-EDF, from a local server that stands in for it."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
from mne.datasets.sleep_physionet import age

from engine import InputError
from engine.importing.builtin_cohorts import add_sleep_edf
from engine.recordings.sleep_edf import MIRROR_VARIABLE
from tests.making import Trace, noise, write_edf
from tests.support import free_port


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """Small files under Sleep-EDF's names on a local server, and checksums for MNE to match."""
    records = pd.read_csv(age.AGE_SLEEP_RECORDS).query("subject < 2")
    for row, name in records["fname"].items():
        path = tmp_path / "mirror" / name
        if "PSG" in name:
            write_edf(path, [Trace("EEG Fpz-Cz", noise(90, seed=row))])
        else:
            write_edf(path, [], notes=[(0, 30, "Sleep stage W"), (30, 60, "Sleep stage 2")])
        records.loc[row, "sha"] = hashlib.sha1(path.read_bytes()).hexdigest()
    records.to_csv(tmp_path / "records.csv", index=False)
    monkeypatch.setattr(age, "AGE_SLEEP_RECORDS", str(tmp_path / "records.csv"))
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    ) as server:
        monkeypatch.setenv(MIRROR_VARIABLE, f"http://127.0.0.1:{server.server_port}/")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield tmp_path / "mirror"
        server.shutdown()


def test_fetching_imports_both_nights_of_each_person(empty, mirror):
    result = add_sleep_edf(empty, 2)
    assert (result.imported, result.errors) == (["SC4001E0", "SC4002E0", "SC4011E0", "SC4012E0"], [])
    person = empty.store.cohort.people()["SC400"]
    assert (person.age, person.sex, person.cohort) == (33, "F", "Sleep-EDF")


def test_a_damaged_download_is_refused(empty, mirror):
    (mirror / "SC4001E0-PSG.edf").write_bytes(b"damaged")
    with pytest.raises(InputError, match="checksum"):
        add_sleep_edf(empty, 1)


def test_fetching_offline_gives_a_clear_error(empty, monkeypatch):
    monkeypatch.setenv(MIRROR_VARIABLE, f"http://127.0.0.1:{free_port()}/")
    with pytest.raises(InputError, match="seems to be offline"):
        add_sleep_edf(empty, 1)
