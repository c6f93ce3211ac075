"""What the API and a worker check before they start, each with a plain message."""

import logging
import sys
import time
from typing import NoReturn

from pydantic import ValidationError

from app.settings import settings

log = logging.getLogger(__name__)

REFUSED = 78
"""The exit status for a set-up that cannot work, which a restart would not mend (EX_CONFIG)."""


def refuse(message: str) -> NoReturn:
    """Print why the service cannot start, and exit with a status that the supervisor does not retry."""
    print(f"morrow: {message}", file=sys.stderr)
    sys.exit(REFUSED)


def check_settings() -> None:
    """Read the settings, and refuse to start if one of them is not valid."""
    try:
        settings()
    except ValidationError as error:
        fault = error.errors()[0]
        refuse(f"MORROW_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}.")


def check_store() -> None:
    """Wait until Redis answers; refuse a store that we cannot read, and warn of one that can lose data."""
    # The supervisor shares this module, and starts sooner without these.
    from redis.exceptions import AuthenticationError, NoPermissionError, RedisError

    from app.store.connection import connect
    from app.store.server import NewerFormatError, Server
    from app.store.suitability import UnsuitableServerError, check_suitable

    url = settings().redis_url
    if url is None:
        refuse("Set MORROW_REDIS_URL, or run `morrow serve`, which brings its own server.")
    try:
        server = Server(connect(url.get_secret_value(), settings().redis_timeout_seconds))
    except ValueError as error:
        refuse(f"MORROW_REDIS_URL: {error}.")
    next_warning = time.monotonic() + 3
    while True:
        try:
            check_suitable(server.redis)
            server.check_format()
            server.check_channel()
            for risk in server.risks():
                log.warning(risk)
            return server.redis.close()
        except (NewerFormatError, UnsuitableServerError) as error:
            refuse(str(error))
        except AuthenticationError:
            refuse("Redis refused the user name or the password in MORROW_REDIS_URL.")
        except NoPermissionError as error:
            refuse(f"Redis: {error}. Give the user in MORROW_REDIS_URL ~morrow:* &morrow:* +@all.")
        except TypeError as error:  # redis-py hands the URL's options to its first connection unchecked.
            refuse(f"MORROW_REDIS_URL has an option that its scheme does not take: {error}.")
        except RedisError as error:
            if time.monotonic() > next_warning:
                log.warning("Waiting for Redis: %s", error)
                next_warning += 30
            time.sleep(0.1)
