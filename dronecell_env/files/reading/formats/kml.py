"""KML: the placemarks of every folder. Links to other files are never followed."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement

from ..cells import is_number, number
from ..table import Table, by_key
from . import gdal, markup
from .source import Source

_NAMESPACES = {"xmlns": "http://www.opengis.net/kml/2.2"}
# Styles, models and links may name other files, so only these parts of a placemark reach GDAL.
_SHAPES = {"MultiGeometry", "Point", "LineString", "Polygon", "LinearRing", "coordinates"}
_SHAPES |= {"outerBoundaryIs", "innerBoundaryIs"}


def read(source: Source) -> Table:
    elements = list(markup.tree(source.text).iter())
    for element in elements:
        element.tag = element.tag.rpartition(":")[2]
    marks = [element for element in elements if element.tag == "Placemark"]
    links = sum(element.tag == "NetworkLink" for element in elements)
    if not marks:
        advice = ", only links to other files, which are not followed; give those" if links else ""
        raise ValueError(f"the KML has no placemarks{advice}")
    if any(element.tag == "Track" for element in elements):
        raise ValueError("this KML holds gx:Track movement, which is not read; save it as GPX or CSV")
    if links and source.wanted == "zones":
        raise ValueError("its network links are not followed, and may hold zones; merge those files into it")
    if links:
        source.notes.append(f"{links:,} network link(s) not followed")
    pieces = [(place, *piece) for place, mark in enumerate(marks, 1) for piece in _pieces(mark)]
    places, marks, records = (list(column) for column in zip(*pieces, strict=True))
    with gdal.copied({".kml": markup.as_bytes(_shapes_alone(marks))}) as path:
        _, (found, names) = gdal.read_layer(path, "KML file", keep=["Name"]).whole()
    by_place = dict(zip(names, found, strict=True))  # GDAL leaves out a placemark with no shape.
    columns = by_key([{"geometry": by_place.get(str(n))} | record for n, record in enumerate(records)])
    return Table.of_named(columns, "placemark", places, shapes=0, units="degrees")


def _shapes_alone(marks: list[Element]) -> Element:
    """Return a document of the placemarks, stripped to their shapes and named by their index."""
    for index, mark in enumerate(marks):
        for element in mark.iter():  # This prunes each element before it is entered.
            element[:] = [child for child in element if child.tag in _SHAPES]
            element.attrib = {}
        name = Element("name")
        name.text = str(index)
        mark.insert(0, name)
    root = Element("kml", _NAMESPACES)
    SubElement(root, "Document").extend(marks)
    return root


def _pieces(mark: Element) -> Iterator[tuple[Element, dict[str, object]]]:
    """Return a placemark for each shape, since each part of a MultiGeometry has a height of its own."""
    fields = _fields(mark)
    shapes = [shape for shape in mark.iter() if shape.tag in ("Point", "LineString", "Polygon")]
    if len(shapes) < 2:
        yield mark, fields | _extrusion(mark)
        return
    for shape in shapes:
        piece = Element("Placemark")
        piece.append(shape)
        yield piece, fields | _extrusion(piece)


def _extrusion(mark: Element) -> dict[str, object]:
    extrude, mode = (mark.findtext(f".//{tag}", "").strip() for tag in ("extrude", "altitudeMode"))
    if extrude not in ("1", "true") or mode != "relativeToGround" or mark.find(".//Point") is not None:
        return {}
    coordinates = re.sub(r",\s+", ",", mark.findtext(".//coordinates", ""))
    corners = [corner.split(",") for corner in coordinates.split()]
    heights = [number(corner[2], ".") for corner in corners if len(corner) > 2 and is_number(corner[2])]
    return {"extruded height (m)": max(heights, default=None)}


def _fields(mark: Element) -> dict[str, object]:
    """Read a placemark's fields. GDAL builds differ in which of them they read."""
    fields: dict[str, object] = {"name": mark.findtext("name")}
    if when := mark.findtext("TimeStamp/when"):
        fields["time"] = when
    fields |= {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
    fields |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
    fields.pop("geometry", None)
    return fields
