"""Full disks, killed processes, read-only folders and damaged caches."""

import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import stochhydro as sh
from stochhydro._files import replacing

FIT = Path(__file__).parent / "released" / "format_1" / "pr.nc"
SEPARATE = (
    "import stochhydro as sh\n"
    "print(sh.hydrology.separate([4, 20], p=0.5, r=0.5, initial=10)['base_flow'].iloc[-1])"
)
CARRIED = "3.5\n"  # 0.5 * (10 + 0.5 * (4 - 10))

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and signals")


def python(script, *words, cwd=None, **variables):
    own = ("NUMBA_CACHE", "XDG_CACHE", "PYTENSOR") if variables else ()
    environment = {name: x for name, x in os.environ.items() if not name.startswith(own)}
    environment |= {name: str(value) for name, value in variables.items()}
    call = [sys.executable, "-c", textwrap.dedent(script), *words]
    return subprocess.run(call, capture_output=True, text=True, env=environment, cwd=cwd)


def test_a_disk_that_fills_at_any_point_gives_an_error_and_gets_its_space_back(tmp_path):
    script = """
        import resource, sys
        from pathlib import Path
        import psutil, stochhydro as sh
        from stochhydro.report.writing import store

        fit, out = sh.load(sys.argv[1]), Path(sys.argv[2])
        flows = fit.simulate(years=20, members=64, seed=1)
        writers = {
            "fit.nc": fit.save,
            "report/fit.nc": lambda path: store(fit, {"summary.json": "{}"}, path.parent),
            "flows.nc": lambda path: sh.records.write_ensemble(flows, path),
            "lazy.nc": lambda path: sh.records.write_ensemble(flows.chunk(member=8), path),
            "flows.csv": lambda path: sh.records.write_ensemble(flows, path),
        }
        usual, open_files = resource.getrlimit(resource.RLIMIT_FSIZE), psutil.Process().num_fds
        for name, write in writers.items():
            write(out / name)
            whole, before = (out / name).read_bytes(), open_files()
            for room in (50, 3000, len(whole) // 2, len(whole) - 1):
                resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
                try:
                    write(out / name)
                except sh.StochhydroError as error:
                    print(error)
                resource.setrlimit(resource.RLIMIT_FSIZE, usual)
                assert ((out / name).read_bytes(), open_files()) == (whole, before)
    """
    result = python(script, FIT, tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.count("cannot be written (File too large). Check the free space") == 20
    assert not list(tmp_path.rglob(".*"))


def test_the_next_write_removes_a_killed_processs_draft_and_no_other(tmp_path):
    script = (
        "import sys\n"
        "from stochhydro._files import replacing\n"
        "with replacing(sys.argv[1]) as (draft,):\n"
        "    print(draft.write_text('half'), flush=True)\n"
        "    sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", script, tmp_path / "a.nc"], **pipes) as killed,
        subprocess.Popen([sys.executable, "-c", script, tmp_path / "b.nc"], **pipes) as living,
    ):
        assert killed.stdout.readline() == living.stdout.readline() == b"4\n"
        killed.kill()
        killed.wait()
        assert len(list(tmp_path.glob(".*.part"))) == 2
        (tmp_path / ".b.nc.0123abcd.part").write_text("from a release that took no lock")
        (tmp_path / ".film.0123abcd.part").write_text("another program's")
        with replacing(tmp_path / "b.nc") as (draft,):
            draft.write_text("first")
    assert living.returncode == 0
    assert {x.name for x in tmp_path.iterdir()} == {"b.nc", ".film.0123abcd.part"}
    assert (tmp_path / "b.nc").read_text() == "half"


def test_a_read_only_installation_and_home_cost_only_time(tmp_path):
    # A file in a folder's place stops root too, whom permissions do not.
    package, home = tmp_path / "stochhydro", tmp_path / "home"
    shutil.copytree(Path(sh.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in (home, *(x.with_name("__pycache__") for x in package.rglob("__init__.py"))):
        blocked.touch()
    (tmp_path / "temporary").mkdir()
    script = f"{SEPARATE}\nimport stochhydro.inference.graph"
    result = python(script, cwd=tmp_path, HOME=home, TMPDIR=tmp_path / "temporary")
    assert (result.returncode, result.stdout) == (0, CARRIED), result.stderr
    assert result.stderr.count("Set NUMBA_CACHE_DIR") == 1
    assert not list((tmp_path / "temporary").iterdir())


def test_a_damaged_cache_file_is_compiled_again_and_mended(tmp_path):
    assert python(SEPARATE, NUMBA_CACHE_DIR=tmp_path).stdout == CARRIED
    for pattern, kept in (("*.nbi", 0), ("*.nbc", 100)):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:kept])
        result = python(SEPARATE, NUMBA_CACHE_DIR=tmp_path)
        assert (result.stdout, result.stderr) == (CARRIED, "")
        assert path.stat().st_size > kept


def test_a_damaged_cache_of_the_sampler_is_named_and_passed_over(tmp_path):
    script = """
        import pytensor, numpy as np, pymc as pm
        from stochhydro.inference import sampler
        from stochhydro.inference.settings import Sampling

        def build(data):
            with pm.Model() as model:
                pm.Normal("x", pm.Data("centre", data["centre"]), 0.01, shape=1)
            return model

        def mean():
            sampler._compiled.clear()
            found = sampler.sample(build, (), {"centre": np.full(1, 7.0)}, Sampling(1, 50, 100, 1))
            print(round(found.variables["x"].mean()))

        mean()
        for path in pytensor.config.base_compiledir.rglob("*.nbi"):
            path.write_bytes(b"")
        mean()
    """
    result = python(script, PYTENSOR_FLAGS=f"base_compiledir={tmp_path}")
    assert result.stdout == "7\n7\n", result.stderr
    assert f"{tmp_path / 'numba'}: PyTensor's cache is damaged" in result.stderr
