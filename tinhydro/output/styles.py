"""The table `layer_styles`, from which QGIS takes the look and the labels of a GeoPackage's layers."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from tinhydro.base.units import shown

TABLE = "layer_styles"

_INK, _WATER, _RED, _PURPLE, _BROWN = "#22272e", "#1259a7", "#d11f2d", "#8a1a9b", "#7d5327"
_CLEAR = "#00ffffff"
_TINT = 'color_hsla(("id" * 137) % 360, 60, 58, {})'
"""Hues a golden angle apart, so that neighbours in size differ most."""


class Style(NamedTuple):
    """Colours are #RRGGBB or #AARRGGBB, and sizes are millimetres. A formula or a label is a QGIS expression."""

    kind: str  # fill, line or marker
    stroke: str
    width: float
    fill: str = _CLEAR
    formulas: tuple[tuple[str, str], ...] = ()  # for properties that vary from row to row
    label: str = ""  # {area} stands for the row's area, in the units shown
    dashed: bool = False
    outlet: bool = False  # whether a dot marks the row's outlet


_LARGE = '"area_m2" >= maximum("area_m2") / 40'
_WATERSHEDS = Style("fill", _INK, 0.6, "#5af0a030", label="\"name\" || '\\n' || {area}", outlet=True)
_OUTLET = Style("marker", _INK, 2.4, "#ffffff")
_POND = Style("fill", "#4a90cc", 0.1, "#b46db3ec")

STYLES = {
    "catchments": Style(
        "fill",
        "#6e22272e",
        0.15,
        formulas=(("fillColor", f"if({_LARGE}, {_TINT.format(85)}, '150,150,150,40')"),),
        label=f"if({_LARGE}, \"id\" || ': ' || {{area}}, NULL)",
    ),
    "subwatersheds": Style("fill", _INK, 0.2, formulas=(("fillColor", _TINT.format(70)),), label='"id"'),
    "watersheds": _WATERSHEDS,
    "whole_watersheds": Style("fill", _INK, 0.4, dashed=True),
    "proposed_watersheds": Style("fill", _RED, 0.5, dashed=True),
    "changed_outlet": Style(
        "fill", "#c4008a", 0.2, "#8cc4008a", label='"existing_outlet" || \' to \' || "proposed_outlet"'
    ),
    "cut_and_fill": Style(
        "fill",
        _INK,
        0.1,
        formulas=(("fillColor", "if(\"kind\" = 'cut', '217,72,43,140', '47,127,193,140')"),),
    ),
    "proposed_streams": Style("line", _WATER, 0.4, dashed=True),
    "proposed_depressions": _POND._replace(fill="#786db3ec"),
    "boundary": Style("fill", _INK, 0.3),
    "depressions": _POND._replace(fill="#786db3ec"),
    "ponds": _POND,
    "lakes": Style("fill", _WATER, 0.2, "#c4e6fa"),
    "contributing": Style("fill", _CLEAR, 0, "#28f0a030"),
    "terraces": Style("fill", _BROWN, 0.15, "#6ed6cc38"),
    "probability": Style("fill", "#dd6444", 0.15, "#46dd6444"),  # Rows overlap: the surest is darkest.
    "streams": Style("line", _WATER, 0.4, formulas=(("outlineWidth", '0.1 + 0.2 * "strahler"'),)),
    "contours": Style(
        "line",
        f"#96{_BROWN[1:]}",
        0.1,
        formulas=(("outlineWidth", 'if("is_index", 0.28, 0.1)'),),
        label='if("is_index", {height}, NULL)',
    ),
    "longest_paths": Style("line", _PURPLE, 0.45, dashed=True),
    "paths": Style("line", _PURPLE, 0.45),
    "tc_segments": Style("line", _PURPLE, 0.5, label='"segment"'),
    "sections": Style("line", _INK, 0.8),
    "channels": Style("line", _WATER, 0.3),
    "flow_lines": Style("line", _WATER, 0.1),
    "edges": Style("line", "#8c8c8c", 0.05),
    "triangles": Style("fill", "#8c8c8c", 0.05),
    "cells": Style("fill", "#8c8c8c", 0.05),
    "culverts": Style("line", _RED, 1.2, label='"name"'),
    "likely_culverts": Style("line", "#e0009a", 1.2, label="round(100 * \"confidence\") || ' % likely'"),
    "nodes": Style("marker", _CLEAR, 0.5, _INK),
    "hypsometry": _OUTLET,  # Its rows stand at the outlets.
    "existing_and_proposed": _OUTLET,
    "peak_flows": _OUTLET,
    "outlets": _OUTLET._replace(label='"name"'),
    "inlets": Style("marker", _INK, 2.4, _RED),
    "spills": Style("marker", _WATER, 1.2, "#ffffff"),
    "passes": Style("marker", _INK, 2.4, "#f0a030"),
    "checkpoints": Style("marker", _INK, 1.8, "#4fae6d"),
}

_CREATE = f"""CREATE TABLE IF NOT EXISTS {TABLE} (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME)"""
_LIST = "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)"
_ADD = f"INSERT INTO {TABLE} VALUES (NULL, '', '', ?, 'geom', 'tinhydro', ?, '', 1, '', '', NULL, NULL)"


def add_styles(path: Path, layers: Iterable[str]) -> None:
    """Straight through SQLite, which takes a fraction of the time that GDAL needs for one more layer."""
    rows = [(name, _document(STYLES[name])) for name in layers if name in STYLES]
    if not rows:
        return
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute(_CREATE)
            database.execute(_LIST, (TABLE, TABLE))
            database.executemany(_ADD, rows)
    except sqlite3.Error as error:
        raise OSError(f"{path.name}: {error}") from error


def _document(style: Style) -> str:
    """In QML, the form of QGIS's own style files."""
    root = Element(
        "qgis",
        version="3.22.0",
        styleCategories="Symbology|Labeling",
        labelsEnabled=str(int(bool(style.label))),
    )
    symbols = SubElement(SubElement(root, "renderer-v2", type="singleSymbol", symbollevels="1"), "symbols")
    symbol = _symbol(symbols, "0", style)
    if style.outlet:
        dot = SubElement(symbol, "layer", {"class": "GeometryGenerator", "pass": "1"})  # Over every fill
        _option(dot, {"SymbolType": "Marker", "geometryModifier": 'make_point("outlet_x", "outlet_y")'})
        _symbol(dot, "@0@1", _OUTLET)
    if style.label:
        _label(SubElement(SubElement(root, "labeling", type="simple"), "settings"), style)
    return tostring(root, "unicode")


def _symbol(parent: Element, title: str, style: Style) -> Element:
    symbol = SubElement(parent, "symbol", name=title, type=style.kind, alpha="1")
    layer = SubElement(symbol, "layer", {"class": f"Simple{style.kind.title()}"})
    stroke, fill, width = _rgba(style.stroke), _rgba(style.fill), str(style.width)
    pen = "dash" if style.dashed else "solid"
    looks = {
        "fill": {"color": fill, "outline_color": stroke, "outline_width": width, "outline_style": pen},
        "line": {"line_color": stroke, "line_width": width, "line_style": pen, "capstyle": "round"},
        "marker": {"name": "circle", "color": fill, "outline_color": stroke, "size": width},
    }
    _option(layer, looks[style.kind] | {"joinstyle": "round"})
    formulas = {name: {"active": "true", "type": "3", "expression": text} for name, text in style.formulas}
    _option(SubElement(layer, "data_defined_properties"), {"type": "collection", "properties": formulas})
    return symbol


def _label(settings: Element, style: Style) -> None:
    units = shown()
    small, large = (
        f"format_number(\"area_m2\" / {size}, {places}) || ' {name}'"
        for (name, size), places in [(units.small_area, 0), (units.large_area, 2)]
    )
    area = f'if("area_m2" < {units.least_large}, {small}, {large})'
    text = style.label.format(area=area, height=f'round("z_m" / {units.long[1]}, 2)')
    bold = style.kind == "fill" and style.width > 0.5
    font = {"fontSize": "10" if bold else "8", "fontWeight": "75" if bold else "50"}
    colour = _rgba(f"#{style.stroke[-6:]}")
    look = SubElement(settings, "text-style", font, fieldName=text, isExpression="1", textColor=colour)
    SubElement(look, "text-buffer", bufferDraw="1", bufferSize="0.7", bufferColor=_rgba("#ffffff"))
    SubElement(settings, "text-format", multilineAlign="1")
    # Level within a polygon, and along a line. A culvert is too short to carry its name, which goes around its end.
    is_culvert = style.kind == "line" and style.width > 1
    place = "0" if style.kind == "marker" or is_culvert else "4" if style.kind == "fill" else "2"
    placement = {"placement": place, "placementFlags": "9", "dist": "1", "priority": "9" if bold else "5"}
    if is_culvert:
        placement |= {"geometryGeneratorEnabled": "1", "geometryGeneratorType": "PointGeometry"}
        placement |= {"geometryGenerator": "end_point($geometry)", "dist": "2"}
    SubElement(settings, "placement", placement)
    SubElement(settings, "rendering", drawLabels="1", obstacle="0")


def _option(parent: Element, value: object, **name: str) -> None:
    if isinstance(value, dict):
        entries = SubElement(parent, "Option", name, type="Map")
        for key, part in value.items():
            _option(entries, part, name=key)
    else:
        SubElement(parent, "Option", name, type="QString", value=str(value))


def _rgba(colour: str) -> str:
    alpha, *channels = bytes.fromhex(colour[1:].rjust(8, "f"))
    return ",".join(map(str, [*channels, alpha]))
