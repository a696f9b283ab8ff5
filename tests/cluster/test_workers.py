"""With real Redis, PostgreSQL and workers, the result is that of a single process."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import psycopg
import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.identity import identity_of
from archive_tools.catalog.ledger.runs import latest_runs
from archive_tools.cluster import dispatch, scheduler, tickets
from archive_tools.cluster.tasks import Cluster
from archive_tools.config.settings import load_settings
from archive_tools.model.errors import SeedloftError
from tests.support import nightly
from tests.support.live import Loft, eventually
from tests.support.records import pack, series, stationxml
from tests.support.servers import new_database
from tests.support.workers import broker_of, wait_for


def holders(broker):
    leases = map(broker.redis.get, broker.redis.keys(broker.key("lease", "*")))
    return [int(lease.split()[1]) for lease in leases if lease]


def kill_one_in_mid_task(loft, broker, workers, table, *words):
    """The command's output. A locked table holds the workers inside their tasks until one has been killed."""
    waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
    with psycopg.connect(loft.catalog) as db:
        db.execute(f"LOCK TABLE {table} IN EXCLUSIVE MODE")
        with loft.start(*words) as command:
            eventually(lambda: db.execute(waiting, [table]).fetchone()[0] and len(holders(broker)) == 2)
            victim = workers.pop(0)
            assert victim.pid in map(os.getpgid, holders(broker))
            os.killpg(victim.pid, signal.SIGKILL)
            db.rollback()
            assert command.wait(90) == 0, command.log.read_text()
    return command.log.read_text()


@pytest.mark.cluster
def test_a_worker_killed_in_mid_task_changes_nothing(tmp_path, postgres_url):
    loft, alone = Loft(tmp_path / "many", postgres_url), Loft(tmp_path / "one")
    names = [f"BW.S{number}..EHZ" for number in range(3)]
    for name in names:
        for number, record in enumerate(pack(name, series(240_000, seed=name))):
            loft.add(f"{name}/{number}", record)
    loft.add("stations.xml", stationxml(*names))
    loft.add(os.fsdecode(b"caf\xe9"), b"junk")
    for each in (loft, alone):
        each.configure(nightly.job())
    expected = json.loads(alone.run("index", loft.archive, "--json").stdout)
    written = nightly.run(alone)
    with broker_of(loft) as broker, ExitStack() as stack:
        workers = [stack.enter_context(loft.start("worker", "--processes", "1")) for _ in range(2)]
        for worker in workers:
            wait_for(worker, "Working for")
        report = kill_one_in_mid_task(loft, broker, workers, "spans", "index", loft.archive, "--json")
        assert {**json.loads(report), "seconds": 0} == {**expected, "seconds": 0}
        assert loft.get() == alone.get()
        workers.append(stack.enter_context(loft.start("worker", "--processes", "1")))
        wait_for(workers[1], "Working for")
        said = kill_one_in_mid_task(loft, broker, workers, "job_volumes", "jobs", "run", "--date", "2020-03-01")
        assert said == written.stdout + written.stderr
        assert list(nightly.on_disk(loft)) == list(nightly.on_disk(alone))
        for name in nightly.volumes(alone):
            assert (loft.home / name).read_bytes() == (alone.home / name).read_bytes()
        assert not [key for kind in ("result", "begun", "wanted") for key in broker.redis.keys(broker.key(kind, "*"))]


@pytest.mark.cluster
def test_two_schedulers_and_a_lone_worker_run_a_night_once(loft):
    days = [nightly.days_ago(count) for count in (1, 2, 3)]
    nightly.fill_days(loft, days, at="00:00")
    with broker_of(loft), loft.start("worker", "--processes", "1") as worker:
        wait_for(worker, "Working for")
        with loft.start("scheduler") as one, loft.start("scheduler") as two:
            wait_for(worker, "3 written")
            wait_for(one, "daily at 00:00")
            wait_for(two, "daily at 00:00")
            loft.configure(nightly.job(format="miniseed", split="none", output="elsewhere/{date}"))
            assert "its job daily differs" in loft.run("jobs", "run", status=1).stderr
    assert nightly.volumes(loft) == nightly.named(days)
    with Catalog(loft.catalog) as catalog, catalog.reading() as db:
        assert [run.state for run in latest_runs(db, "daily", 9, scheduled=True)] == ["succeeded"]


SPAWNING = "import billiard; billiard.set_start_method('spawn', force=True)"  # as on macOS
SLOW_CLOCK = """
import datetime, time, celery
real_time = time.time
time.time = lambda: real_time() - 3600
celery.Celery.now = lambda app: datetime.datetime.fromtimestamp(time.time(), datetime.UTC)
"""


@pytest.mark.cluster
def test_spawned_processes_index_and_run_the_night_of_a_scheduler_with_a_slow_clock(tmp_path, postgres_url):
    loft, day = Loft(tmp_path, postgres_url), nightly.days_ago(1)
    records = pack("BW.FURT..EHZ", series(100, nightly.noon(day)))
    loft.add("day", records)
    loft.configure(nightly.job(format="miniseed", split="none", output="volumes/{date}", at="00:00"))
    with broker_of(loft), loft.start("worker", "--processes", "1", prelude=SPAWNING) as worker:
        wait_for(worker, "Working for")
        with loft.start("index", loft.archive) as index:
            assert index.wait(60) == 0, worker.log.read_text()
        with loft.start("scheduler", prelude=SLOW_CLOCK):
            wait_for(worker, "1 written")
    assert (loft.home / f"volumes/{day}").read_bytes() == b"".join(records)


@pytest.mark.cluster
def test_reminders_do_not_pile_up_without_a_worker(loft, broker):
    loft.configure(nightly.job())
    with loft.inside():
        jobs = load_settings().jobs
    scheduler.remind(broker, jobs)
    with pytest.raises(SeedloftError, match="start `seedloft worker`"):
        scheduler.remind(broker, jobs)
    [message] = broker.redis.lrange(broker.key("tasks"), 0, -1)
    assert json.loads(message)["headers"]["expires"] is None


@pytest.mark.cluster
def test_catalogs_in_two_schemas_of_one_database_share_no_queue(tmp_path, postgres_url):
    with psycopg.connect(postgres_url, autocommit=True) as db:
        db.execute("CREATE SCHEMA one; CREATE SCHEMA two")
    one, two = (Loft(tmp_path / name, f"{postgres_url}?options=-csearch_path%3D{name}") for name in ("one", "two"))
    with broker_of(one) as ours, broker_of(two) as theirs:
        ours.app.send_task("task")
        assert [broker.redis.llen(broker.key("tasks")) for broker in (ours, theirs)] == [1, 0]


@pytest.fixture
def broker(loft):
    with broker_of(loft) as found:
        yield found


@pytest.mark.cluster
def test_a_task_delivered_again_is_dropped_while_it_runs_and_after(broker, monkeypatch):
    sent, done = [], []

    def work(message):
        done.append(message)
        tickets.perform(broker, *sent[-1][:2], work, message)
        return message * 2

    def deliver(task, arguments, **_):
        sent.append(arguments)
        for sender, ticket, message in [arguments, *sent]:
            tickets.perform(broker, sender, ticket, work, message)

    monkeypatch.setattr(broker.app, "send_task", deliver)
    monkeypatch.setattr(tickets, "_MOST_OUTSTANDING", 2)
    assert list(tickets.results(broker, "task", [1, 2, 3, 4])) == [2, 4, 6, 8]
    assert done == [1, 2, 3, 4]


@pytest.mark.cluster
def test_a_lost_message_is_sent_again_and_a_deadly_one_not_for_ever(broker, monkeypatch):
    sent = []

    def deliver(task, arguments, **_):
        sent.append(arguments)
        if len(sent) > 1:
            broker.redis.set(broker.key("begun", arguments[1]), "a worker whose lease has run out")

    monkeypatch.setattr(broker.app, "send_task", deliver)
    monkeypatch.setattr(tickets, "_GRACE_SECONDS", 0.01)
    with pytest.raises(SeedloftError, match="3 workers died at the same task"):
        list(tickets.results(broker, "task", [1]))
    assert len(sent) == 4


@pytest.mark.cluster
def test_no_worker_is_said_plainly_and_messages_are_json(loft, broker, monkeypatch):
    monkeypatch.setattr(tickets, "_NO_WORKER_SECONDS", 0)
    loft.add("day", pack("XX.A..HHZ", series(100)))
    assert "start `seedloft worker`" in loft.run("index", loft.archive, status=1).stderr
    assert json.loads(broker.redis.lindex(broker.key("tasks"), 0))["content-type"] == "application/json"
    assert broker.app.conf.accept_content == ["json"] and broker.app.conf.task_acks_late
    assert "no worker" in loft.run("worker", "--check", status=1).stderr


@pytest.mark.cluster
def test_a_worker_that_lacks_the_archive_says_so(loft, broker):
    with loft.inside(), Catalog(loft.catalog) as catalog, pytest.raises(SeedloftError, match="Is its disk mounted"):
        message = {"archive": [1, str(loft.archive)], "known": [["day", None]], "encodings": [], "is_patient": False}
        Cluster(catalog, load_settings()).index_batch(message)


@pytest.mark.parametrize("command", ["index", "worker", "scheduler"])
def test_a_broker_that_is_away_or_misspelled_is_named_without_its_password(loft, unanswered_port, command):
    loft.add("day", pack("XX.A..HHZ", series(100)))
    loft.index()
    words = [command, loft.archive, "--rescan"] if command == "index" else [command]
    cases = [("secret", f"127.0.0.1:{unanswered_port}/0 cannot", 1), ("secret/", "broker: write it like", 2)]
    for password, said, status in cases:
        loft.env["SEEDLOFT_BROKER"] = f"redis://:{password}@127.0.0.1:{unanswered_port}"
        message = loft.run(*words, status=status).stderr
        assert said in message and "secret" not in message


@pytest.fixture
def unanswered_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def test_no_broker_and_no_extra_are_said_plainly(loft, monkeypatch):
    assert "no broker is set" in loft.run("worker", status=2).stderr
    loft.configure('broker = "redis://127.0.0.1"')
    monkeypatch.setattr(dispatch, "find_spec", lambda name: None)
    assert "`cluster` extra" in loft.run("index", loft.archive, status=1).stderr


@pytest.mark.slow
def test_celery_is_not_imported_without_a_broker(loft):
    script = "import sys, archive_tools; archive_tools.index('archive'); print('celery' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=loft.home, env=loft.env) == b"False\n"


def test_the_queue_follows_the_catalog_and_not_the_spelling_of_its_url(postgres_url):
    def identity(url):
        with Catalog(url, write=True) as catalog:
            return identity_of(catalog)

    with new_database() as other:
        assert identity(postgres_url) == identity(f"{postgres_url}?application_name=x") != identity(other)
