"""All that the commands tell the user passes through here, and loses its passwords."""

import re
import sys

# Up to the last @, since people leave a / or an @ in a password unescaped.
PASSWORD = re.compile(r"(://[^:/@\s]*:)(?!\d+[/?'])\S*(?=@)")
PASSPHRASE = re.compile(r"(passphrase=)[^&\s']*")
DEEP_SAMPLES = "the video has {} bits a sample; it is reduced to 8 bits"

_secrets: set[str] = set()
_said: set[str] = set()


def keep_secret(secret: str) -> None:
    """For one that may hold anything, spaces included."""
    if secret:
        _secrets.add(secret)


def keep_secrets_of(words: list[str]) -> None:
    """Before a command line is parsed, since a mistake in it is quoted."""
    for word in words:
        if found := re.search(r"rtsp\w*://[^:/]*:(.*)@", word, re.IGNORECASE | re.DOTALL):
            keep_secret(found[1])


def without_secrets(text: str) -> str:
    for secret in _secrets:
        text = text.replace(f":{secret}@", ":***@").replace(f'"{secret}"', '"***"')
    return PASSPHRASE.sub(r"\1***", PASSWORD.sub(r"\1***", text))


def say(text: str) -> None:
    # On a terminal, the status line may be in the way.
    start = "\033[K" if sys.stderr.isatty() else ""
    try:
        sys.stderr.write(f"{start}{without_secrets(text)}\n")
        sys.stderr.flush()
    except OSError:
        pass  # The terminal has gone, and recordings are still to be finished.


def warn(text: str) -> None:
    """Each is given once."""
    if text not in _said:
        _said.add(text)
        say(f"warning: {text}")
