import errno
import fcntl
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

import hpcstoch
from hpcstoch.formats.results import folder_lock, lock_file
from hpcstoch.formats.results.output_folder import claimed
from tests.support.cases import DELAWARE
from tests.support.commands import run

# For each line, it claims that folder and says whether it could. It lets go at the next line.
JOB = """
import socket, sys
from pathlib import Path
from hpcstoch.core.errors import InputError
from hpcstoch.formats.results import folder_lock
from hpcstoch.formats.results.output_folder import claimed
socket.gethostname = lambda: sys.argv[1]
folder_lock._BEAT_SECONDS, folder_lock._WATCH_SECONDS = 0.05, 1.5
print("ready", flush=True)
for line in sys.stdin:
    try:
        with claimed(Path(line.strip())):
            print("taken", flush=True)
            input()
    except InputError as error:
        print("refused" if "another hpcstoch job" in str(error) else error, flush=True)
        input()
    print("ready", flush=True)
"""
LONG_CACHES = "attr_timeout=60,entry_timeout=60,negative_timeout=60,kernel_cache"


def failing(number):
    def fail(*arguments):
        raise OSError(number, os.strerror(number))

    return fail


def refused():
    return pytest.raises(hpcstoch.InputError, match="another hpcstoch job")


def leave_dead_lock(out, line="elsewhere:1:0 - 7"):
    (out / ".hpcstoch-partial").mkdir(parents=True)
    (out / ".hpcstoch-partial/lock").write_text(line.ljust(300 * bool(line)))


def tell(jobs, lines):
    for job, line in zip(jobs, lines, strict=True):
        print(line, file=job.stdin, flush=True)
    return [job.stdout.readline().strip() for job in jobs]


@pytest.fixture
def start_job():
    with ExitStack() as stack:

        def start(host):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            job = stack.enter_context(subprocess.Popen([sys.executable, "-c", JOB, host], **pipes))
            stack.callback(job.kill)
            assert job.stdout.readline() == "ready\n"
            return job

        yield start


@pytest.fixture
def local_locks(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *arguments: None)
    monkeypatch.setattr(folder_lock, "_BEAT_SECONDS", 0.02)


@pytest.fixture
def mounts(tmp_path, request):
    """A folder, and two mounts of it. Each has its own locks and caches, as two nodes have."""
    folders = [tmp_path / name for name in ("server", "one", "two")]
    for folder in folders:
        folder.mkdir()
    with ExitStack() as stack:
        for mount in folders[1:]:
            if not shutil.which("bindfs") or run("bindfs", "-o", request.param, folders[0], mount).returncode:
                pytest.skip("this needs bindfs, and the right to mount with it")
            stack.callback(run, shutil.which("fusermount3") or "fusermount", "-uz", mount)
        yield folders


@pytest.mark.parametrize("locks", ["none", "local to each host"])
def test_a_second_job_is_refused_where_locks_cannot_tell(monkeypatch, fresh, local_locks, locks):
    out = fresh()
    if locks == "none":
        monkeypatch.setattr(fcntl, "flock", failing(errno.ENOSYS))
    with claimed(out):
        monkeypatch.setattr(socket, "gethostname", lambda: "another")
        with refused():
            hpcstoch.fit(DELAWARE, out)
        dead = shutil.copytree(out, fresh())
    monkeypatch.setattr(folder_lock, "_WATCH_SECONDS", 0.1)
    assert hpcstoch.fit(DELAWARE, dead).digests
    assert not (dead / ".hpcstoch-partial").exists()


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("dead", [None, "elsewhere:1:0 - 7"])
def test_one_of_several_jobs_that_start_together_gets_the_folder(monkeypatch, fresh, local_locks, links, dead):
    out, together = fresh(), threading.Barrier(6, timeout=60)
    monkeypatch.setattr(folder_lock, "_WATCH_SECONDS", 0.5)
    if not links:
        monkeypatch.setattr(os, "link", failing(errno.EPERM))
    if dead:
        leave_dead_lock(out, dead)

    def job(_):
        together.wait()
        try:
            with claimed(out):
                together.wait()
                return 1
        except hpcstoch.InputError:
            together.wait()
            return 0

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(job, range(6))) == 1
    assert not (out / ".hpcstoch-partial").exists()


def test_a_job_that_is_slow_to_succeed_a_dead_one_does_not_displace_a_later_holder(monkeypatch, fresh):
    out, has_died = fresh(), folder_lock._has_died
    leave_dead_lock(out)
    monkeypatch.setattr(folder_lock, "_WATCH_SECONDS", 0.1)
    with ExitStack() as later:

        def overtaken(*arguments):
            monkeypatch.setattr(folder_lock, "_has_died", has_died)
            with claimed(out):
                pass
            later.enter_context(claimed(out))
            return True

        monkeypatch.setattr(folder_lock, "_has_died", overtaken)
        with refused(), claimed(out):
            pass
        assert [path.name for path in (out / ".hpcstoch-partial").iterdir()] == ["lock"]


def test_a_job_that_was_taken_for_dead_leaves_the_lock_to_its_successor(monkeypatch, fresh, local_locks):
    out = fresh()
    with ExitStack() as second:
        with claimed(out), monkeypatch.context() as patch:
            patch.setattr(folder_lock, "_has_died", lambda *arguments: True)
            second.enter_context(claimed(out))
        with refused(), claimed(out):
            pass


def test_a_link_whose_reply_was_lost_counts(monkeypatch, tmp_path):
    def link_twice(*paths, link=os.link):
        link(*paths)
        link(*paths)

    monkeypatch.setattr(os, "link", link_twice)
    assert [lock_file.create(tmp_path / "lock", job) for job in ("one", "two")] == [True, False]


@pytest.mark.parametrize("line", ["", "node 123 4", "\0\0\0"], ids=["empty", "of release 0.1.0", "garbage"])
def test_any_file_that_stays_still_is_a_dead_jobs(monkeypatch, fresh, line):
    out = fresh()
    leave_dead_lock(out, line)
    monkeypatch.setattr(folder_lock, "_WATCH_SECONDS", 0.1)
    with claimed(out), refused(), claimed(out):
        pass
    assert not list(out.iterdir())


def test_a_free_folder_and_that_of_jobs_killed_on_this_node_are_taken_without_a_wait(monkeypatch, fresh, start_job):
    free, out = fresh(), fresh()
    for _ in range(2):
        job = start_job(socket.gethostname())
        assert tell([job], [out]) == ["taken"]
        job.kill()
        job.wait()
    monkeypatch.setattr(folder_lock.time, "sleep", lambda seconds: pytest.fail("it waited"))
    with claimed(free), claimed(out):
        monkeypatch.undo()
        with refused(), claimed(out):
            pass
    assert not free.exists()
    assert not list(out.iterdir())


@pytest.fixture
def still_job(fresh, start_job):
    """A job on this node that holds its folder's `flock` but runs no more, and that folder."""
    job, out = start_job(socket.gethostname()), fresh()
    assert tell([job], [out]) == ["taken"]
    job.send_signal(signal.SIGSTOP)
    os.waitpid(job.pid, os.WUNTRACED)
    return job, out


def test_a_job_that_is_still_dying_is_waited_for(monkeypatch, still_job):
    (job, out), look_at = still_job, lock_file.look_at

    def look_and_let_it_die(path):
        if (seen := look_at(path)) and seen.alive:
            job.kill()
        return seen

    monkeypatch.setattr(lock_file, "look_at", look_and_let_it_die)
    with claimed(out):
        assert job.wait(timeout=60) == -signal.SIGKILL


def test_a_job_that_is_suspended_on_this_node_keeps_its_folder(monkeypatch, still_job):
    monkeypatch.setattr(folder_lock, "_WATCH_SECONDS", 0.2)
    with refused(), claimed(still_job[1]):
        pass


@pytest.mark.slow
@pytest.mark.parametrize("mounts", ["attr_timeout=1", LONG_CACHES], indirect=True, ids=["brief", "long"])
@pytest.mark.parametrize(("dead", "tries"), [(False, 30), (True, 4)], ids=["free", "dead"])
@pytest.mark.parametrize("hosts", [("one", "two"), ("one", "one")], ids=["two hosts", "one host"])
def test_two_mounts_with_their_own_locks_and_caches(mounts, start_job, hosts, dead, tries):
    (server, *clients), jobs = mounts, [start_job(host) for host in hosts]
    for name in map(str, range(tries)):
        if dead:
            leave_dead_lock(server / name)
        assert sorted(tell(jobs, [client / name for client in clients])) == ["refused", "taken"]
        assert tell(jobs, ["", ""]) == ["ready", "ready"]


@pytest.mark.slow
@pytest.mark.parametrize("mounts", ["attr_timeout=1", LONG_CACHES], indirect=True, ids=["brief", "long"])
def test_a_node_that_was_refused_gets_the_folder_once_its_holder_has_ended_or_is_killed(mounts, start_job):
    (one, two), (here, there) = (start_job(host) for host in ("one", "two")), (mount / "out" for mount in mounts[1:])
    assert tell([one], [here]) + tell([two], [there]) == ["taken", "refused"]
    tell([one, two], ["", ""])
    assert tell([two], [there]) + tell([one], [here]) == ["taken", "refused"]
    tell([one], [""])
    two.kill()
    assert tell([one], [here]) == ["taken"]
