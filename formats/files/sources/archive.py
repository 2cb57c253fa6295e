"""Zip archives, unpacked in memory and within limits."""

import io
import zipfile
import zlib
from collections.abc import Mapping

from domain.errors import Malformed, TooLarge
from formats.wire.jsontext import MAX_FILE_BYTES
from formats.wording import show

MAX_MEMBERS = 1000
# The library puts no bound on what the other methods unpack at once.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def unzip(data: bytes) -> dict[str, bytes]:
    """The files by name. A name is only ever a key, and never a path to write to."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if _is_content(each.filename)]
            if len(members) > MAX_MEMBERS:
                raise TooLarge("TooLarge", f"the archive has over {MAX_MEMBERS:,} files")
            if (size := sum(member.file_size for member in members)) > MAX_FILE_BYTES:
                cause = f"{size:,} bytes when unzipped is over the limit of {MAX_FILE_BYTES:,}"
                raise TooLarge("TooLarge", cause)
            files = {member.filename: _read(archive, member) for member in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError):
        raise Malformed("BadArchive", "the zip archive is damaged or cut short") from None
    if len(files) < len(members):
        raise Malformed("BadArchive", "the zip archive has two files of one name")
    return files


def zipped(files: Mapping[str, bytes]) -> bytes:
    """An archive that is the same, byte for byte, whenever the files are."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


def _is_content(name: str) -> bool:
    hidden = name.startswith("__MACOSX/") or name.endswith((".DS_Store", "Thumbs.db"))
    return bool(name) and not (hidden or name.endswith("/"))


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1 or member.compress_type not in _METHODS:
        cause = "has a password or an unusual compression; zip it again plainly"
        raise Malformed("BadArchive", f"{show(member.filename)} {cause}")
    with archive.open(member) as file:
        # Asking for a size keeps an archive that understates it from unpacking any more.
        return file.read(member.file_size + 1)
