"""Where alerts go. A URL is a secret, so a target is known everywhere else by a name derived from it."""

import hashlib
import logging
import logging.handlers
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic import SecretStr

from batch.config.service import AlertSettings
from batch.errors import InputError

_HASH_ROUNDS = 50_000  # slow, so that the name is a poor way to try out passwords
_HTTP_STATUS = re.compile(r"error=([1-5]\d\d)\b")
_LOG_RECORDS_KEPT = 100


@dataclass(frozen=True)
class Target:
    url: SecretStr

    @cached_property
    def name(self) -> str:
        """Such as `mailtos-3fa41c07`."""
        url = self.url.get_secret_value()
        digest = hashlib.pbkdf2_hmac("sha256", url.encode(errors="replace"), b"varwatch", _HASH_ROUNDS)
        return f"{url.partition('://')[0].lower()}-{digest[:4].hex()}"

    def send(self, title: str, body: str) -> str | None:
        """Gives the reason if it was not delivered."""
        with _captured_log() as records:
            try:
                if self.client().notify(body=body, title=title, notify_type="warning", body_format="text"):
                    return None
            except Exception as error:
                return f"{type(error).__name__} while sending"
            status = _HTTP_STATUS.search(" ".join(record.getMessage() for record in records))
        return (
            f"the server answered with status {status[1]}" if status else "no connection, or it was refused"
        )

    def client(self) -> Any:
        """It is empty if apprise cannot use the URL."""
        import apprise

        client = apprise.Apprise(asset=apprise.AppriseAsset(app_id="varwatch", async_mode=False))
        client.add([self.url.get_secret_value()])
        return client


def targets_of(settings: AlertSettings) -> list[Target]:
    return [Target(url) for url in dict.fromkeys(settings.urls)]


def check_targets(settings: AlertSettings) -> None:
    """Raises InputError unless every URL can be used. Nothing is sent."""
    for number, url in enumerate(settings.urls, 1):
        try:
            with _captured_log():
                usable = len(Target(url).client()) > 0
        except ImportError:
            raise InputError(
                "Alerts need apprise, which is not installed. In the checkout, run: pip install '.[alerts]'"
            ) from None
        except Exception:  # its text may quote the URL
            usable = False
        if not usable:
            raise InputError(
                f"alerts.urls: apprise cannot use URL {number}. Write a webhook as jsons://HOST/PATH "
                "(json:// without TLS), and mail as mailtos://USER:PASSWORD@HOST?to=ADDRESS."
            )


@contextmanager
def _captured_log() -> Iterator[list[logging.LogRecord]]:
    """apprise's messages can quote a URL, so they are kept from the log."""
    logger, handler = logging.getLogger("apprise"), logging.handlers.BufferingHandler(_LOG_RECORDS_KEPT)
    logger.propagate = False
    logger.setLevel(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
