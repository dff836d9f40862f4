"""An xlsx file as its parts. A part that we do not edit is written back byte for byte."""

import io
import posixpath
import zipfile
from typing import TypeAlias
from urllib.parse import unquote

from lxml import etree

Element: TypeAlias = etree._Element

# The usual level, 6, takes over half as long again, for a file that is about 1% smaller.
_COMPRESSION_LEVEL = 5
_CONTENT_TYPES = "[Content_Types].xml"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def kind_of(element: Element) -> str:
    """An element's tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


def append(parent: Element, kind: str, **attributes: str) -> Element:
    """A new last child, in its parent's namespace."""
    return etree.SubElement(parent, parent.tag[: parent.tag.rfind("}") + 1] + kind, attributes)


def parent_of(element: Element) -> Element:
    """The parent of an element that is known not to be the root."""
    return element.getparent()  # type: ignore[return-value]


def remove(element: Element) -> None:
    if (parent := element.getparent()) is not None:
        parent.remove(element)


def link_id(element: Element) -> str:
    """The `r:id` by which an element points to another part."""
    return next(str(value) for name, value in element.attrib.items() if str(name).endswith("}id"))


def is_on(element: Element | None, attribute: str) -> bool:
    return element is not None and element.get(attribute) in ("1", "true")


def zipped(parts: dict[str, bytes], compression: int = zipfile.ZIP_DEFLATED) -> bytes:
    """The same parts give the same bytes, because no time is stamped on them."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part, compression, _COMPRESSION_LEVEL)
    return content.getvalue()


class Package:
    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}
        self._trees: dict[str, Element] = {}
        self._edited: set[str] = set()

    def read(self, part: str) -> Element:
        if part not in self._trees:
            parser = etree.XMLParser(resolve_entities=False, remove_comments=True, remove_pis=True)
            root = etree.fromstring(self.parts[part], parser)
            if root.getroottree().docinfo.internalDTD is not None:
                raise ValueError("The format allows no document type, and so no entities.")
            self._trees[part] = root
        return self._trees[part]

    def edit(self, part: str) -> Element:
        """As `read`, and what is changed in the tree will be saved."""
        self._edited.add(part)
        return self.read(part)

    def links(self, part: str, kind: str) -> dict[str, str]:
        """By id, the parts of a kind such as "worksheet" that `part` points to."""
        if _links_of(part) not in self.parts:
            return {}
        return {
            link.get("Id", ""): self._target(part, link)
            for link in self.read(_links_of(part))
            if link.get("Type", "").rpartition("/")[2] == kind
        }

    def content_type(self, part: str) -> str:
        listed = (entry for entry in self.read(_CONTENT_TYPES) if entry.get("PartName") == f"/{part}")
        return next((entry.get("ContentType", "") for entry in listed), "")

    def add(
        self, owner: str, kind: str, part: str, content_type: str, content: bytes, family: str = _LINKS
    ) -> None:
        self.parts[part] = content
        append(self.edit(_CONTENT_TYPES), "Override", PartName=f"/{part}", ContentType=content_type)
        links = self.edit(_links_of(owner))
        taken = {link.get("Id") for link in links}
        free = next(name for n in range(1, len(links) + 2) if (name := f"rId{n}") not in taken)
        target = posixpath.relpath(f"/{part}", posixpath.dirname(f"/{owner}"))
        append(links, "Relationship", Id=free, Type=f"{family}/{kind}", Target=target)

    def drop(self, owner: str, part: str) -> None:
        for name in (part, _links_of(part)):
            self.parts.pop(name, None)
        for entry in list(self.edit(_CONTENT_TYPES)):
            if entry.get("PartName") == f"/{part}":
                remove(entry)
        for link in list(self.edit(_links_of(owner))):
            if self._target(owner, link) == part:
                remove(link)

    def content(self) -> bytes:
        edited = {
            part: etree.tostring(self._trees[part], encoding="UTF-8", xml_declaration=True, standalone=True)
            for part in self._edited & self.parts.keys()
        }
        return zipped(self.parts | edited)

    def _target(self, part: str, link: Element) -> str:
        path = posixpath.join("/", posixpath.dirname(part), link.get("Target", ""))
        name = posixpath.normpath(path).lstrip("/")
        return name if name in self.parts else unquote(name)


def _links_of(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")
