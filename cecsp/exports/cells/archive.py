"""The XML parts of a workbook's zip archive, unpacked within the limit on a file's size."""

import io
import posixpath
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final
from xml.etree.ElementTree import Element, ParseError, fromstring
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from cecsp.model.errors import InstanceError
from cecsp.parsing.text import MAX_BYTES

_ZIP_FAULTS: Final = (BadZipFile, zlib.error, EOFError, RuntimeError)
_CONTENT_FAULTS: Final = (ParseError, LookupError, ValueError, OverflowError)


@contextmanager
def reporting_damage() -> Iterator[None]:
    """Turn whatever a damaged archive or its XML raises into an `InstanceError`."""
    try:
        yield
    except InstanceError:
        raise
    except (*_ZIP_FAULTS, *_CONTENT_FAULTS) as error:
        raise InstanceError(
            f"this is a damaged workbook, or another kind of archive ({error}); "
            "save it as .xlsx, or save the sheet as CSV"
        ) from None


def is_set(element: Element, attribute: str) -> bool:
    """Tell whether a boolean attribute is there, and true."""
    return element.get(attribute) in ("1", "true")


class Archive:
    """A zip archive. All the parts that are read share one limit."""

    def __init__(self, data: bytes) -> None:
        self._zip = ZipFile(io.BytesIO(data))
        self._names = {name.lower(): name for name in self._zip.namelist()}
        self._sizes: dict[str, int] = {}

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._names

    def xml(self, part: str) -> bytes:
        """Return a part's XML, which is sure to declare no entities."""
        entry = self._zip.getinfo(self._names.get(part.lower(), part))
        if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # others unpack without bound
            raise ValueError(f"{part} is packed by an unusual method")
        entry.file_size = sys.maxsize  # zipfile would stop at the stated size, which may lie
        room = MAX_BYTES - sum(size for other, size in self._sizes.items() if other != part)
        with self._zip.open(entry) as file:
            xml = file.read(room + 1)
        if len(xml) > room:
            raise InstanceError(
                f"the workbook unpacks to more than the limit of {MAX_BYTES // 10**6} MB; "
                "save the sheet as CSV"
            )
        self._sizes[part] = len(xml)
        if b"<!DOCTYPE" in xml.replace(b"\0", b""):  # UTF-16 puts zeros between the letters
            raise ValueError(f"{part} declares a document type")
        return xml

    def tree(self, part: str) -> Element:
        """Return the root of a part's XML."""
        return fromstring(self.xml(part))

    def relationships(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the target of a part's links, by id. The part "" is the archive."""
        folder, name = posixpath.split(part)
        links = {}
        for link in self.tree(posixpath.join(folder, "_rels", f"{name}.rels")):
            kind = posixpath.basename(link.attrib["Type"])
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))
            links[link.attrib["Id"]] = kind, target.lstrip("/")
        return links
