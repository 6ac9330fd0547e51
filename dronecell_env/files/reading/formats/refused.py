"""Formats that are recognised but not read, each with a way forward."""

import re

from .source import POLYGONS, Source, Wanted

_EXPORT = "export its points or polygons as GeoJSON, with QGIS or ogr2ogr"
_OSM = "OpenStreetMap data; convert it to GeoJSON, as with: osmium export map.osm -o map.geojson"
_VRT = "a GDAL VRT, which points at other files; these are never followed, so give the file itself"
_SUMO_POLYGONS = "a file of SUMO polygons or other additions; give the map that polyconvert read, as GeoJSON"
_BYTES = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as .xlsx or CSV",
    rb"MATLAB 7\.3": "a MATLAB 7.3 file, which is HDF5; save it again with save(..., '-v7')",
    rb"\x89HDF": "an HDF5 or NetCDF-4 file; save the positions as .npy or CSV, as with h5py and numpy.save",
    rb"CDF[\x01\x02\x05]": "a NetCDF file; save the positions as .npy or CSV",
    rb"II[*+]\x00|MM\x00[*+]": "a TIFF raster; make it an ESRI ASCII grid with: gdal_translate -of AAIGrid",
    rb"ARROW1|FEA1": "an Arrow or Feather file; save it as Parquet or CSV",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code when opened; save it as .npy or CSV",
    rb"RD[XA][23]\n|X\n\x00\x00": "an R data file; save it with write.csv",
    rb"fgb\x03": f"a FlatGeobuf file; {_EXPORT}",
    rb".{6}OSMHeader": _OSM,
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a 7z, RAR or Zstandard archive; unpack it first",
    rb".{257}ustar *\x00": "a tar archive; unpack it first",
    rb"%PDF-|\x89PNG|\xff\xd8\xff|GIF8[79]a": "a PDF or a picture; give the table that it was made from",
}
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj")
_TEXT = {
    r"\$G[PN][A-Z]{3},\d": "an NMEA log; convert it to GPX, as with GPSBabel",
    r"OziExplorer (Waypoint|Route)": "an OziExplorer list of waypoints; convert it to GPX, as with GPSBabel",
    r"AC +[A-Z]+\s*\n(?:(?:\*.*|A[A-Z] .*|)\n){0,20}A[NHL] ": "OpenAir airspace; convert it to GeoJSON polygons",
    r"now=\S+ node=\d": "an ns-3 mobility log; save a table of time, id, x and y",
    r"DSAA$|north:\s*\S+\nsouth:": "a Surfer or GRASS grid; convert it with: gdal_translate -of AAIGrid",
    r"# type: .*\n(?s:.*)^# name: ": "Octave's text for several variables; save it again with save -v7",
}
_XML = {
    "osm": _OSM,
    "OGRVRTDataSource": _VRT,
    "VRTDataset": _VRT,
    "FeatureCollection": f"GML; {_EXPORT}",
    "CityModel": "CityGML; export the footprints and their measuredHeight as GeoJSON",
    "net": "a SUMO network, which has no users; run sumo with --fcd-output, and give that file",
    "additional": _SUMO_POLYGONS,
    "shapes": _SUMO_POLYGONS,
    "routes": "SUMO's routes, which have no positions; run sumo with --fcd-output, and give that file",
    "TrainingCenterDatabase": "a TCX track; convert it to GPX",
    "Workbook": "an Excel 2003 XML workbook; save it as .xlsx or CSV",
    "html": "a web page; download the raw file, or save its table as CSV",
}
_JSON = {
    "arcs": f"TopoJSON; {_EXPORT}",
    "CityObjects": "CityJSON; export the footprints and their heights as GeoJSON",
    "geometryType": f"Esri JSON; ask the service for f=geojson, or {_EXPORT}",
}


def check_bytes(source: Source) -> None:
    if source.suffix in _SHAPEFILE_PARTS:
        raise ValueError("this is a part of a shapefile; give the .shp file beside it")
    for start, advice in _BYTES.items():
        if re.match(start, source.data[:512], re.DOTALL):
            raise ValueError(f"this is {advice}")


def check_text(head: str) -> None:
    for line, advice in _TEXT.items():
        if re.search(f"^(?:{line})", head, re.MULTILINE):
            raise ValueError(f"this is {advice}")


def check_json(document: dict[str, object], wanted: Wanted) -> None:
    if document.get("fileType") == "Plan":
        raise ValueError(
            "this is a QGroundControl plan; save the areas to keep out of as GeoJSON or KML polygons"
        )
    if wanted in POLYGONS and "elements" in document:  # Its nodes are plain records, and serve as users.
        raise ValueError("this is Overpass JSON; convert it to GeoJSON, as with osmtogeojson")
    for key, advice in _JSON.items():
        if key in document and ("type" in document or "features" in document):
            raise ValueError(f"this is {advice}")


def xml(root: str) -> ValueError:
    other = f"XML of the kind <{root:.40}>; only KML, GPX and SUMO's fcd-export are read, so save it as CSV"
    return ValueError(f"this is {_XML.get(root) or _XML.get(root.lower(), other)}")
