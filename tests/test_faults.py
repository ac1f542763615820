import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
import pytest

import driftwork as dw
from driftwork import jit
from driftwork.document import pdf
from driftwork.errors import Fault

SOURCE = Path(dw.__file__).parent


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DRIFTWORK_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def doubled(x):
    return 2 * x


def was_cached(value=21):
    """As a new run would see it."""
    kernel = jit.jit()(doubled)
    assert kernel(value) == 2 * value
    return bool(kernel.stats.cache_hits)


def flipped(data):
    return data[: len(data) // 2] + bytes([data[len(data) // 2] ^ 1]) + data[len(data) // 2 + 1 :]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-100], flipped])
def test_a_damaged_kernel_is_rebuilt(cache, damage):
    assert not was_cached() and was_cached()
    (path,) = cache.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert not was_cached() and was_cached()


def test_a_cache_that_cannot_be_written(cache):
    cache.write_text("a file is in the way, even for root")
    assert not was_cached() and not was_cached()


def test_runs_that_share_a_cache(cache):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(was_cached, [1, 1.5, 1, 1.5]))
    assert len(list(cache.iterdir())) == 2 and was_cached(2) and was_cached(2.5)


def test_the_cache_drops_what_was_longest_unused_and_nothing_foreign(cache, monkeypatch):
    assert not was_cached(1) and not was_cached(1.5)
    monkeypatch.setattr(jit, "MAX_BYTES", 1.25 * sum(path.stat().st_size for path in cache.iterdir()))
    foreign = [cache / "thesis.tex", cache / f"mine-{'0' * 32}.kernel"]
    for path in foreign:
        path.write_bytes(b"x" * 10**5)
    for path in cache.iterdir():
        os.utime(path, (0, 0))
    assert was_cached(1) and not was_cached(numpy.float32(1))
    assert len(list(cache.iterdir())) == 4 and all(path.exists() for path in foreign)
    assert was_cached(1) and was_cached(numpy.float32(1)) and not was_cached(1.5)


def test_a_kernel_is_stale_when_what_it_imports_changes(tmp_path, monkeypatch):
    (root := tmp_path / "driftwork").mkdir()
    monkeypatch.setattr(jit, "__file__", str(root / "jit.py"))
    (root / "helper.py").write_text("from driftwork import (\n    other,\n    deep,\n)\n")

    def stamp(**texts):
        for name, text in texts.items():
            (root / f"{name}.py").write_text(text)
        return jit._stamp.__wrapped__(b"from driftwork.helper import f\n")

    assert stamp(deep="N = 1") == stamp(unrelated="N = 1") != stamp(deep="N = 2")


def test_no_kernel_uses_the_cache_of_numba():
    assert not [path.name for path in SOURCE.rglob("*.py") if "cache=True" in path.read_text(encoding="utf-8")]


@pytest.mark.parametrize(
    "error, words",
    [
        (ZeroDivisionError("a\nb\x1b" * 999), "ZeroDivisionError"),
        (EOFError(), "EOFError"),
        (MemoryError(), "Memory ran out"),
        (ImportError("no flint"), "Install driftwork again"),
        (OSError(errno.EIO, "Input/output error"), "Check the disk"),
    ],
)
def test_a_fault_exits_with_4(cli, monkeypatch, error, words):
    def broken(*_, **__):
        raise error

    monkeypatch.setattr(dw, "derive", broken)
    run = cli("derive", "ad-hoc")
    assert (run.status, run.out) == (4, "") and words in run.err
    assert len(run.err) < 500 and run.err.replace("\n", "").isprintable()
    for arguments in (["--traceback", "derive", "ad-hoc"], ["derive", "ad-hoc", "--traceback"]):
        assert (run := cli(*arguments)).status == 4 and "in broken" in run.err


def test_a_full_disk_leaves_the_file_as_it_was(cli, write, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = write("before", "report.txt")
    monkeypatch.setattr(Path, "write_bytes", full)
    run = cli("derive", "ad-hoc", "-o", path)
    assert run.status == 4 and "No space left" in run.err
    assert path.read_text() == "before" and list(path.parent.iterdir()) == [path]


def test_a_closed_pipe_is_no_refutation():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "driftwork", "--version"], stdout=writer, stderr=subprocess.PIPE,
                          env=os.environ | {"PYTHONUNBUFFERED": "1"})  # fmt: skip
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_pdflatex_names_a_missing_package_and_has_a_time_limit(tex):
    with pytest.raises(Fault, match="lacks the package absent-one"):
        pdf.compiled(r"\documentclass{article}\usepackage{absent-one}\begin{document}x\end{document}")
    with dw.limits(pdflatex=1), pytest.raises(Fault, match="--limit pdflatex=4"):
        pdf.compiled(r"\def\again{\again}\again")
