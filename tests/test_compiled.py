"""The machine code on disk may be lost, but never stops a price or gives a wrong one."""

import errno
import importlib.util
import os
import shutil
import sys

import numba
import pytest

SOURCE = "from xlpricer.arrays import compiled\n@compiled\ndef scaled(x):\n    return x * {}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a kernel afresh, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    path = tmp_path / "kernel.py"

    def load(factor=None):
        if factor:
            path.write_text(SOURCE.format(factor))
        spec = importlib.util.spec_from_file_location("kernel", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "kernel", module)
        spec.loader.exec_module(module)
        return module.scaled

    return load


def stored(folder):
    return [path for path in (folder / "__pycache__").rglob("*") if path.is_file()]


def fail(*arguments, **options):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_machine_code_is_kept_for_each_signature(load):
    first = load(2)
    assert (first(1.5), first(2)) == (3.0, 4)
    second = load()
    assert (second(2), second(1.5)) == (4, 3.0)
    assert len(second.stats.cache_hits) == 2 and not second.stats.cache_misses


@pytest.mark.parametrize(
    "damage", [lambda data: data[:100], lambda data: b"", lambda data: data[:-99] + bytes(99)]
)
def test_damaged_machine_code_is_compiled_again_and_mended(load, tmp_path, damage):
    load(2)(1.5)
    for path in stored(tmp_path):
        path.write_bytes(damage(path.read_bytes()))
    damaged = load()
    assert damaged(1.5) == 3.0 and not damaged.stats.cache_hits
    mended = load()
    assert mended(1.5) == 3.0 and mended.stats.cache_hits


def test_a_full_disk_during_an_upgrade_does_not_bring_back_the_old_code(load, monkeypatch):
    load(2)(1.5)
    replace = os.replace
    with monkeypatch.context() as full:  # Room for a small file, but not for machine code.
        full.setattr(
            os, "replace", lambda a, b: fail() if os.path.getsize(a) > 4096 else replace(a, b)
        )
        assert load(30)(1.5) == 45.0
    assert load()(1.5) == 45.0


def test_a_folder_that_stops_being_writable_is_no_obstacle(load, tmp_path):
    kernel = load(2)
    shutil.rmtree(tmp_path / "__pycache__")
    (tmp_path / "__pycache__").write_text("a file, where the folder was")
    assert kernel(1.5) == 3.0
