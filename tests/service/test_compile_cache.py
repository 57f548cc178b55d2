import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from tardiq_service import compile_cache


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """An install, a user's cache and a data folder, none made yet, with NUMBA_CACHE_DIR unset."""
    install, cache, data = (tmp_path / name for name in ("install", "cache", "data"))
    engine = SimpleNamespace(origin=str(install / "__init__.py"))
    monkeypatch.setattr(compile_cache, "find_spec", lambda name: engine)
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    return install, cache, data


def test_a_writable_install_keeps_its_own_cache(folders):
    compile_cache.ensure_compile_cache()
    assert os.environ["NUMBA_CACHE_DIR"] == ""


@pytest.mark.parametrize("blocked", [1, 2, 3])
def test_the_first_writable_place_is_taken(folders, blocked):
    # A file in a folder's place stops root too, as permissions would not.
    for folder in folders[:blocked]:
        folder.touch()
    compile_cache.ensure_compile_cache(folders[2])
    chosen = Path(os.environ["NUMBA_CACHE_DIR"])
    assert chosen.is_dir()
    assert [chosen.is_relative_to(folder) for folder in folders] == [n == blocked for n in range(3)]
