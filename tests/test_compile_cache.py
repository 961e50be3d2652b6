import os
import subprocess
import sys

PROGRAM = """
import resource, sys
from dnavt.jit import kernel, on_first_compile

@kernel
def double(number):
    return 2 * number

if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
on_first_compile(lambda: print("compiled"))
print(double(21))
"""


def test_a_damaged_cache_is_rebuilt_and_a_full_one_is_done_without(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, tmp_path / "program.py", *arguments]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert run("full disk") == run() == ["compiled", "42"]
    (code,) = (path for path in (tmp_path / "cache").rglob("*") if path.is_file())
    code.write_bytes(code.read_bytes()[:30])
    assert run() == ["compiled", "42"]
    code.write_bytes(code.read_bytes()[:500] + b"damage" + code.read_bytes()[506:])
    assert run() == ["compiled", "42"]
    assert run() == ["42"]
