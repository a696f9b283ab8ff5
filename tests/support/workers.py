"""An archive whose work goes through Redis, under a key prefix that is its own and is cleaned up."""

from contextlib import contextmanager

from archive_tools.catalog.database import Catalog
from archive_tools.cluster.broker import Broker
from tests.support.live import eventually
from tests.support.servers import redis_url


@contextmanager
def broker_of(loft):
    loft.env["SEEDLOFT_BROKER"] = redis_url()
    with Catalog(loft.catalog, write=True) as catalog:
        broker = Broker(redis_url(), catalog)
    try:
        yield broker
    finally:
        for key in broker.redis.keys(broker.key("*")):
            broker.redis.delete(key)


def wait_for(process, words):
    def has_said():
        assert process.poll() is None, process.log.read_text()
        return words in process.log.read_text()

    eventually(has_said)
