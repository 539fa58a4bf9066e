"""The zipped plugin and the styles, in real QGIS, off screen. One test, so that QGIS starts once."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pytest
from matplotlib.image import imread
from pyproj import Transformer
from zip_plugin import ROOT, zip_plugin

import tinhydro

PYTHON = os.environ.get("TINHYDRO_TEST_QGIS", "/usr/bin/python3")
WEST, SOUTH = 560_000, 4_530_000


def prepare(folder):
    """A valley that falls south, which a road dams."""
    x, y = np.indices((65, 97)).reshape(2, -1) * 2.5
    ground = 100 + 0.02 * y + 0.08 * abs(x - 80)
    z = np.maximum(ground, 104.5 - 0.5 * np.maximum(abs(y - 100) - 3, 0))
    np.savetxt(folder / "survey.xyz", np.column_stack([x + WEST, y + SOUTH, z]), "%.3f")
    east, north = Transformer.from_crs(26916, 4326, always_xy=True).transform(WEST + 80, SOUTH + 60)
    given = {
        "click": f"{east},{north} [EPSG:4326]",
        "outlet": f"POINT ({WEST + 80} {SOUTH + 10})",
        "upper": f"POINT ({WEST + 80} {SOUTH + 180})",
        "culvert": f"LINESTRING ({WEST + 80} {SOUTH + 110}, {WEST + 80} {SOUTH + 90})",
    }
    (folder / "given.json").write_text(json.dumps(given))
    drainage = tinhydro.drain(tinhydro.triangulate(tinhydro.read(folder / "survey.xyz", crs=26916)))
    more = "contours,subwatersheds,likely_culverts,spills"
    drainage.save(folder / "styled", layers=more, map=False, outlet=(WEST + 80, SOUTH + 10))

    zip_plugin(folder / "plugin.zip")
    shutil.unpack_archive(folder / "plugin.zip", folder / "plugins")
    (command := folder / "bin/tinhydro").parent.mkdir()
    command.write_text(
        f'#!/bin/sh\nunset LD_LIBRARY_PATH\nPYTHONPATH="{ROOT}" exec "{sys.executable}" -m tinhydro "$@"\n'
    )
    command.chmod(0o755)


def test_the_tools_and_the_styles(tmp_path):
    if (
        not Path(PYTHON).exists()
        or subprocess.run([PYTHON, "-c", "import qgis"], capture_output=True).returncode
    ):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs QGIS: apt-get install python3-qgis")
    prepare(tmp_path)
    settings = dict.fromkeys(["XDG_CONFIG_HOME", "XDG_DATA_HOME"], str(tmp_path))  # Not the user's own.
    environment = os.environ | settings | {"QT_QPA_PLATFORM": "offscreen"}
    script = Path(__file__).with_name("in_qgis.py")
    subprocess.run([PYTHON, script], cwd=tmp_path, env=environment, check=True, timeout=900)
    seen = json.loads((tmp_path / "seen.json").read_text())

    assert len(seen["styles"]) >= 10 and not any(seen["styles"].values()), seen["styles"]
    assert seen["dots"] == ["watersheds"]
    assert "pip install ." in seen["missing"]["errors"][0]
    assert "--stream-area: 'much' is not an area" in seen["refused"]["errors"][0]
    assert not seen["cancelled"]["rows"] and not list(tmp_path.glob("cancelled/*"))
    for tool in ("delineate", "findculverts", "rain", "report"):
        percents = seen[tool]["percents"]
        assert not seen[tool]["errors"] and percents == sorted(percents) and len(set(percents)) > 3, tool

    rows, labels = seen["delineate"]["rows"], seen["delineate"]["labels"]
    assert (rows["watersheds"], rows["culverts"]) == (3, 1)
    assert list(rows).index("culverts") < list(rows).index("streams") < list(rows).index("catchments")
    sheds = geopandas.read_file(tmp_path / "delineate/catchments.gpkg", layer="watersheds").set_index("name")
    assert sorted(sheds.outlet_y - SOUTH) == pytest.approx([10, 60, 180], abs=3)
    assert f"Süd\n{sheds.area_m2['Süd'] / 1e4:.2f} ha" in labels and "Pipe" in labels
    picture = imread(tmp_path / "delineate.png")[..., :3] * 255
    for colour in (18, 89, 167), (209, 31, 45):  # Streams and culverts
        assert (abs(picture - colour).max(axis=2) < 2).sum() > 50

    assert seen["findculverts"]["rows"]["likely_culverts"] == 1
    assert any("runs off" in warning for warning in seen["rain"]["warnings"])
    assert seen["rain"]["rows"]["watersheds"] == 1 and "depth" in seen["rain"]["rows"]
    assert any(label.endswith(" acres") for label in seen["rain"]["labels"])
    assert seen["report"]["rows"]["probability"] == 6
    verdict = tinhydro.verify(tmp_path / "report")
    assert verdict.verified and verdict.manifest.title == "-A brook"
    assert seen["unloaded"]
