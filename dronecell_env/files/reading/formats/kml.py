"""KML: the placemarks of every folder. Links to other files are never followed."""

from xml.etree.ElementTree import Element

from ..table import Table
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
    if links:
        source.notes.append(f"{links:,} network link(s) not followed")
    records = [_fields(mark) for mark in marks]
    for place, mark in enumerate(marks):
        for element in mark.iter():  # This prunes each element before it is entered.
            element[:], element.attrib = [child for child in element if child.tag in _SHAPES], {}
        mark.insert(0, name := Element("name"))
        name.text = str(place)
    root, document = Element("kml", _NAMESPACES), Element("Document")
    root.append(document)
    document.extend(marks)
    with gdal.copied({".kml": markup.as_bytes(root)}) as path:
        _, (found, names) = gdal.read_layer(path, "KML file", keep=["Name"]).whole()
    by_place = dict(zip(names, found, strict=True))  # GDAL leaves out a placemark with no shape.
    table = Table.of_records(
        [{"geometry": by_place.get(str(place))} | record for place, record in enumerate(records)], "placemark"
    )
    table.shapes, table.units = 0, "degrees"
    return table


def _fields(mark: Element) -> dict[str, object]:
    """GDAL builds differ in which of these they read."""
    fields: dict[str, object] = {"name": mark.findtext("name")}
    if when := mark.findtext("TimeStamp/when"):
        fields["time"] = when
    raised = (mark.findtext(".//extrude", "").strip(), mark.findtext(".//altitudeMode", "").strip())
    if raised == ("1", "relativeToGround") and (
        corners := mark.findtext(".//Polygon//coordinates", "").split()
    ):
        fields["extruded height"] = [*corners[0].split(","), None, None][2]
    fields |= {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
    fields |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
    fields.pop("geometry", None)
    return fields
