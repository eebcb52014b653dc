import errno
import os

import pytest

import pep_models as pm
from pep_models.files import write_atomically


def test_a_full_disk_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_atomically("kept.csv", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(pm.InputError, match="No space left"):
        write_atomically("kept.csv", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept.csv": "old"}


def test_a_link_and_the_mode_of_its_file_are_kept(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_atomically(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )
