"""A build that fails on the disk says truly whether the site was replaced."""

import errno
import tempfile

import pytest
import stand_in

from impactlib import DataError, publish
from impactlib.publish import destination, site


@pytest.fixture(autouse=True)
def one_page(tmp_path, monkeypatch):
    (made := tmp_path / "made").mkdir()
    (made / "index.html").write_text("new")
    monkeypatch.setattr(site, "_make", lambda *_, **__: made)


def refuse(*_):
    raise OSError(errno.EBUSY, "Device or resource busy")


def test_a_failure_to_clean_up_is_a_note_on_a_finished_build(tmp_path, monkeypatch, capsys):
    class Stuck(tempfile.TemporaryDirectory):
        def cleanup(self):
            super().cleanup()
            refuse()

    monkeypatch.setattr(tempfile, "TemporaryDirectory", Stuck)
    assert publish.build(stand_in.sample(), tmp_path / "site").read_text() == "new"
    message = capsys.readouterr().err
    assert "The site is built" in message and "busy" in message and "unchanged" not in message


def test_a_failure_before_the_swap_says_that_the_site_is_unchanged(tmp_path, monkeypatch):
    monkeypatch.setattr(destination, "replace", refuse)
    with pytest.raises(DataError, match=r"unchanged.*busy"):
        publish.build(stand_in.sample(), tmp_path / "site")
    assert not (tmp_path / "site").exists()
