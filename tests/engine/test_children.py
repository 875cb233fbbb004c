import os
import subprocess
from types import SimpleNamespace

from scengen.engine import children

CHILD = """
import sys, threading
from scengen.engine.children import when_parent_ends

ended = threading.Event()
when_parent_ends(ended.set)
print(repr(sys.stdin.read()), ended.is_set(), flush=True)
ended.wait()
"""


def test_a_child_watches_its_parent_without_holding_standard_input(tmp_path):
    """On Windows, SciPy cannot load while a thread is reading standard input."""
    (tmp_path / "child.py").write_text(CHILD)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    with children.start_child("child", stdout=subprocess.PIPE, env=environment) as child:
        assert child.stdout.readline().split() == [b"''", b"False"]
        child.stdin.close()
        assert child.wait(60) == 0


def test_on_windows_a_child_is_kept_from_ctrl_c_by_its_process_group(monkeypatch):
    monkeypatch.setattr(children, "os", SimpleNamespace(name="nt"))
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: options)
    assert children.start_child("child") == {
        "stdin": subprocess.PIPE,
        "creationflags": 0x200,
    }  # CREATE_NEW_PROCESS_GROUP
