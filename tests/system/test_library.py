"""The installed library, used as its manual says."""
import os
import shlex

from programs import BUILD, ROOT, run


def test_the_example_builds_against_an_installed_tree_that_was_moved(tmp_path):
    run("cmake", "--install", BUILD, "--component", "library", "--prefix", tmp_path / "installed")
    prefix = (tmp_path / "installed").rename(tmp_path / "moved")
    found = {**os.environ, "PKG_CONFIG_PATH": str(next(prefix.rglob("flowcast.pc")).parent)}
    flags = shlex.split(run("pkg-config", "--cflags", "--libs", "flowcast", env=found).stdout)
    run("cc", "-std=c11", "-Wall", "-Wextra", "-pedantic", "-Werror", ROOT / "examples" / "library.c", *flags,
        cwd=tmp_path)
    # 8 Mbit at the 100 - 80 Mbit/s that the link has to spare.
    assert run(tmp_path / "a.out").stdout == "a transfer takes 0.400 s\n"


def test_the_library_defines_no_name_outside_its_prefix():
    listing = run("nm", "--extern-only", "--defined-only", BUILD / "solvers" / "libflowcast.a").stdout
    names = [line.split()[2] for line in listing.splitlines() if len(line.split()) == 3]
    assert "fc_solve" in names
    assert [name for name in names if not name.startswith(("fc_", "__"))] == []
