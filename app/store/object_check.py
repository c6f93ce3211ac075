"""The start-up check of the object store. Run as a module, it tries a write and a delete."""

import logging
import subprocess
import sys

from redis import RedisError

from app.logs import set_up_logs
from app.schemas.problems import ProblemError
from app.settings import settings
from app.startup import REFUSED, refuse
from app.store.bucket import ObjectStoreSetUpError
from app.store.connection import connect
from app.store.server import Server

log = logging.getLogger(__name__)


def check_object_store() -> None:
    """Refuse an object store that cannot work, and warn of one that is away. Redis must answer by now."""
    if settings().object_store_url is None:
        _check()
    # In a process of its own, since a worker forks later, and obstore does not survive that.
    elif subprocess.run([sys.executable, "-P", "-m", __name__], check=False).returncode == REFUSED:
        sys.exit(REFUSED)


def _check() -> None:
    """Try the object store in this process, and end it with the status `REFUSED` if a setting is at fault."""
    url = settings().redis_url
    assert url is not None
    with connect(url.get_secret_value(), settings().redis_timeout_seconds) as redis:
        try:
            Server(redis).objects.check_writing()
        except ObjectStoreSetUpError as error:
            refuse(str(error))
        except (RedisError, ProblemError) as error:
            log.warning("Large datasets and results must wait. %s", error)


if __name__ == "__main__":
    set_up_logs()
    _check()
