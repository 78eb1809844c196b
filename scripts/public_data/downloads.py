"""Downloads, each of which is made only once."""

from pathlib import Path
from urllib.parse import quote
from urllib.request import urlopen

from ifml.core.errors import IfmlError
from ifml.storage.atomic import write_bytes

_TIMEOUT_S = 60


def download(address: str, folder: Path) -> Path:
    """The file at `https://address`, which is kept at `folder/downloads/address`."""
    path = folder / "downloads" / address
    if not path.exists():
        url = f"https://{quote(address)}"
        print(f"downloading {url}")
        try:
            with urlopen(url, timeout=_TIMEOUT_S) as response:
                content = response.read()
        except OSError as error:
            raise IfmlError(f"{url}: cannot be downloaded ({error}); save it as {path} yourself") from None
        write_bytes(path, content)
    return path
