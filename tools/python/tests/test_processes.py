"""Ctrl-C, other threads, forks and pickles."""

import gc
import http.client
import itertools
import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import datasets
import prose
import pytest

import nearspan
from nearspan import Index

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def count(index, number):
    return len(index.search(prose.passage(number)))


def in_fork(action):
    """What `action` returns or raises in a forked child, which inherits its objects and does not unpickle them."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child():
        try:
            sender.send(action())
        except nearspan.Error as error:
            sender.send(error)

    process = context.Process(target=child, daemon=True)
    process.start()
    try:
        assert receiver.poll(60), "the child hangs"
        return receiver.recv()
    finally:
        process.kill()
        process.join()


def interrupt_once(has_begun):
    """Sends Ctrl-C from another thread, which can run only if the call under test has released the GIL."""

    def watch():
        while not has_begun():
            time.sleep(0.005)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=watch, daemon=True).start()


@pytest.fixture
def ctrl_c():
    # Python drops a KeyboardInterrupt that meets a finalizer, so none of an earlier test's may be due.
    gc.collect()
    # A shell starts background jobs with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_takes_a_read_only_index(index, method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        answers = pool.map_async(index.search, map(prose.passage, range(12))).get(120)
    assert [len(answer) for answer in answers] == [6] * 10 + [0] * 2


def test_an_index_in_use_survives_a_fork(index):
    answers = index.search_all(itertools.repeat(prose.passage(1)))
    next(answers)
    assert in_fork(lambda: count(index, 1)) == 6
    assert "another process" in str(in_fork(lambda: list(answers)))
    assert len(next(answers)) == 6


def test_a_writable_index_stays_in_its_process(path):
    with Index.create(path) as index:
        with pytest.raises(nearspan.UsageError, match="cannot be pickled"):
            pickle.dumps(index)
        assert "stays in its process" in str(in_fork(lambda: index.add("a", "one")))
        assert "spawn" in str(in_fork(lambda: Index.create(path.with_name("other"))))
        assert in_fork(index.close) is None
        with pytest.raises(nearspan.LockedError):
            Index.open(path, writable=True)


def test_datasets_map_uses_workers(index):
    mapped = datasets.Dataset.from_list(prose.queries()).map(
        lambda row: {"n": len(index.search(row["text"]))}, num_proc=2
    )
    assert list(mapped["n"]) == [6] * 10 + [0] * 2


def test_the_pickle_changes_with_the_contents_so_that_no_cache_goes_stale(path):
    with Index.create(path) as writer, Index.open(path) as reader:
        writer.load([("a", "one")])
        before = pickle.dumps(reader)
        assert pickle.dumps(reader) == before
        writer.load([("a", "two")])
        assert pickle.dumps(reader) != before
        assert pickle.loads(before).get("a").text == "two"


def test_ctrl_c_ends_an_endless_batch_and_leaves_the_index_usable(index, ctrl_c):
    begun = threading.Event()
    with pytest.raises(KeyboardInterrupt):
        interrupt_once(begun.is_set)
        index.search_all(begun.set() or prose.passage(11) for _ in itertools.count()).to_arrow()
    assert count(index, 1) == 6


def test_ctrl_c_inside_native_work_stops_it(index, path, ctrl_c):
    with Index.create(path, hashes=1) as large:
        large.load((number, prose.words(number, 5000)) for number in range(300))
        target = path.with_name("rebuilt")
        with pytest.raises(KeyboardInterrupt):
            interrupt_once(target.exists)
            large.rebuild(target, hashes=512, min_span=1)
        assert not (target / "NEARSPAN").exists()
        assert large.load([("more", "text")]).added == 1


def test_ctrl_c_of_one_query_leaves_another_threads_calls_alone(path, ctrl_c):
    with Index.create(path, hashes=1) as index:
        index.load((number, prose.words(number, 5000)) for number in range(20))
        asking, ended, checks = threading.Event(), threading.Event(), []

        def check():
            while not ended.is_set():
                checks.append(index.verify())
                index.compact()

        def rows():
            for number in itertools.count():
                yield prose.words(number, 20_000)
                asking.set()

        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(check)
            try:
                with pytest.raises(KeyboardInterrupt):
                    interrupt_once(lambda: asking.is_set() and checks)
                    index.search_all(rows(), threshold=0.05).to_arrow()
            finally:
                ended.set()
            other.result()
        assert not any(checks) and index.load([("more", "text")]).added == 1


def test_a_timeout_ends_an_endless_batch_and_no_other_call(index, tmp_path):
    others = index.search_all(itertools.repeat(prose.passage(1)))
    assert len(next(others)) == 6
    with pytest.raises(nearspan.TimedOutError):
        index.search_all(itertools.repeat(prose.passage(11)), timeout=0.05).to_arrow()
    assert all(len(answer) == 6 for answer in itertools.islice(others, 600))
    others.close()
    assert len(index.search(prose.passage(1), timeout=float("inf"))) == 6
    with pytest.raises(nearspan.UsageError, match="^timeout must be"):
        index.search("any", timeout=float("nan"))


def test_every_query_takes_a_timeout(index, tmp_path):
    (tmp_path / "page.txt").write_text(prose.passage(1))
    calls = dict.fromkeys(["search", "scan", "screen"], [prose.passage(1)]) | {"duplicates": []}
    calls |= dict.fromkeys(["search_all", "scan_all", "screen_all"], [prose.queries()])
    calls |= dict.fromkeys(["screen_files", "deduplicate_files"], [tmp_path / "page.txt"])
    for name, arguments in calls.items():
        with pytest.raises(TimeoutError):
            list(getattr(index, name)(*arguments, timeout=0))


def test_a_writer_waits_for_another_until_its_time_is_up_or_ctrl_c(path, ctrl_c):
    with ThreadPoolExecutor(1) as pool:
        with Index.create(path) as first:
            second = pool.submit(Index.open, path, writable=True, wait=600)
            with pytest.raises(nearspan.LockedError):
                Index.open(path, writable=True, wait=0.05)
            with pytest.raises(KeyboardInterrupt):
                start = time.monotonic()
                interrupt_once(lambda: time.monotonic() > start + 0.2)
                Index.open(path, writable=True, wait=float("inf"))
            first.add("a", "one")
        with second.result() as index:
            assert "a" in index


def test_an_interrupted_commit_cannot_pass_for_a_whole_one(path, ctrl_c):
    with Index.create(path, hashes=512, min_span=1) as index:
        index.add_all((number, prose.words(number, 5000)) for number in range(300))
        with pytest.raises(KeyboardInterrupt):
            start = time.process_time()
            interrupt_once(lambda: time.process_time() > start + 0.2)
            index.commit()
        with pytest.raises(nearspan.UsageError, match="call rollback"):
            index.commit()
        index.rollback()
        index.add("a", "one")
        assert (index.commit().added, len(index)) == (1, 1)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_the_packages_command_serves_until_a_signal(program, index, ending):
    words = [program, "serve", index.path, "--listen", "127.0.0.1:0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            connection = http.client.HTTPConnection(server.stdout.readline().strip().removeprefix("http://"))
            connection.request("POST", "/v1/search", json.dumps({"text": prose.passage(1)}))
            found = json.load(connection.getresponse())["matches"]
        finally:
            server.send_signal(ending)
    assert [match["doc"] for match in found] == [match.doc for match in index.search(prose.passage(1))]
    assert server.returncode == 0
