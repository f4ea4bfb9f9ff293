import ast
import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from cecsp import kernels
from cecsp.search import warm_up

SCRIPT = """
import sys, cecsp
from cecsp.instances.generator import generate
print(cecsp.solve(generate("planted", 20, 1)).status, "numba.np.linalg" in sys.modules)

import numba, numpy
print(numba.njit(lambda size: numpy.ones(size).sum())(3), "numba.np.linalg" in sys.modules)
"""


def test_cached_kernels_load_without_the_compiler_and_leave_it_working():
    warm_up()
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    assert output == "feasible False\n3.0 True\n"


PACKAGE = Path(kernels.__file__).parent
TINY = """
from cecsp.kernels import inner_kernel, kernel
from cecsp.sizes import SIZE

@inner_kernel
def inner(x):
    return x * SIZE

@kernel
def tiny(x):
    return inner(x)
"""


def forget_sources():
    kernels._source.cache_clear()
    kernels.source_key.cache_clear()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A package with one tiny kernel, whose caches are its own."""
    package = tmp_path / "cecsp"
    package.mkdir()
    (package / "tiny.py").write_text(TINY)
    (package / "sizes.py").write_text("SIZE = 2")
    monkeypatch.setattr(kernels, "_PACKAGE", package)
    monkeypatch.setattr(kernels.numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernels, "user_cache_dir", lambda *_: tmp_path / "home")
    monkeypatch.setitem(sys.modules, "cecsp.sizes", ModuleType("cecsp.sizes"))
    yield package
    forget_sources()


def start(package, **patched):
    """Import the kernel as a new process would."""
    forget_sources()
    sys.modules["cecsp.sizes"].SIZE = runpy.run_path(package / "sizes.py")["SIZE"]
    scope = {"__name__": __name__}
    exec(compile(TINY, package / "tiny.py", "exec"), scope)
    scope |= patched
    return scope["tiny"]


def call(package, **patched):
    """Return the kernel's answer, and whether it came from the cache."""
    tiny = start(package, **patched)
    return tiny(1), bool(tiny.stats.cache_hits)


@pytest.mark.parametrize("is_writable", [True, False])
def test_an_edit_is_never_answered_by_the_old_kernel(install, is_writable):
    if not is_writable:
        (install / "__pycache__").touch()  # a file in the folder's place stops even root
    assert [call(install), call(install)] == [(2, False), (2, True)]
    (install / "sizes.py").write_text("SIZE = 3")
    assert [call(install), call(install)] == [(3, False), (3, True)]
    (install / "sizes.py").write_text("SIZE = 3  # the source alone changes the key")
    assert call(install) == (3, False)
    (saved,) = install.parent.rglob("*.nbc")
    assert saved.is_relative_to(install) == is_writable


def test_interpreting_compiles_nothing_and_afterwards_takes_only_cached_code(install):
    tiny = start(install)
    with kernels.interpreting(600):
        answer = tiny(np.int64(1))
    assert (answer, type(answer), tiny.signatures) == (2, int, [])
    with kernels.interpreting(0), pytest.raises(kernels.CompilerNeeded):
        tiny(1)
    assert tiny(1) == 2
    with kernels.interpreting(0):
        assert call(install) == (2, True)


def test_a_constant_that_differs_from_its_file_does_not_spoil_the_cache(install):
    assert [call(install, SIZE=5), call(install)] == [(5, False), (2, False)]


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "unreadable"])
def test_a_damaged_file_costs_one_compile(install, damage):
    call(install)
    (saved,) = install.rglob("*.nbc")
    data = saved.read_bytes()
    flipped = data[:999] + bytes([data[999] ^ 1]) + data[1000:]
    saved.write_bytes({"cut": data[:999], "flipped": flipped}.get(damage, b""))
    if damage == "unreadable":
        saved.unlink()
        saved.mkdir()
    assert [call(install), call(install)] == [(2, False), (2, True)]


def test_with_nowhere_to_write_every_start_compiles(install):
    (install / "__pycache__").touch()
    (install.parent / "home").touch()
    assert [call(install), call(install)] == [(2, False), (2, False)]


def test_first_compiles_at_once_leave_one_good_file(install):
    shared = start(install)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda tiny: tiny(1), [shared, shared, start(install)])) == [2] * 3
    assert call(install) == (2, True)
    assert len(list(install.glob("__pycache__/kernels/*"))) == 1


def imported_files(path):
    """Read the imports with Python's parser, so that a style which the key misses fails here."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"a relative import in {path}"
            module = getattr(node, "module", "")
            for name in (module, *(f"{module}.{alias.name}" for alias in node.names)):
                if name.lstrip(".").startswith("cecsp."):
                    base = PACKAGE.parent.joinpath(*name.split("."))
                    yield from filter(Path.is_file, [base.with_suffix(".py"), base / "__init__.py"])


def test_editing_any_file_that_a_real_kernel_imports_changes_its_key(monkeypatch):
    homes = [path for path in PACKAGE.rglob("*.py") if b"\n@kernel" in path.read_bytes()]
    imports = {path: set(imported_files(path)) for path in PACKAGE.rglob("*.py")}
    source, key = kernels._source, kernels.source_key.__wrapped__
    assert len(homes) > 5
    for home in homes:
        needed, before = [home], key(home)
        for path in needed:
            needed += imports[path] - set(needed)
        for edited in needed:

            def with_edit(path, edited=edited):
                return source(path)[0] + b"#" * (path == edited), source(path)[1]

            with monkeypatch.context() as patch:
                patch.setattr(kernels, "_source", with_edit)
                assert key(home) != before, f"{home} misses {edited}"


def test_one_compiles_at_a_time_and_nobody_waits_for_ever(install, monkeypatch):
    def enter():
        with kernels.compiling_alone():
            return "entered"

    with ThreadPoolExecutor() as threads:
        with kernels.compiling_alone():
            waiting = threads.submit(enter)
            with pytest.raises(TimeoutError):
                waiting.result(0.3)
            monkeypatch.setattr(kernels, "_LONGEST_WAIT", 0)
            assert threads.submit(enter).result() == "entered"
        assert waiting.result() == "entered"
