"""The map's labels can be read, and its short cuts give what the libraries' own ways do."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import tinhydro
from tinhydro.output.drawing import draw_relief, paste_relief, relief_of
from tinhydro.output.png import write_png


@pytest.mark.parametrize("shape", [(1, 1), (64, 5), (65, 5), (700, 31)])
def test_a_png_reads_back(tmp_path, shape):
    pixels = np.random.default_rng(0).integers(0, 256, (*shape, 4), np.uint8)
    write_png(tmp_path / "a.png", pixels, 160)
    with Image.open(tmp_path / "a.png") as image:
        image.verify()
    with Image.open(tmp_path / "a.png") as image:
        assert np.array_equal(np.asarray(image), pixels)
        assert image.info["dpi"] == pytest.approx((160, 160), abs=0.02)


def test_pasted_relief_is_that_of_imshow():
    x, y = np.random.default_rng(0).uniform(0, [100, 61], (2000, 2)).T
    tin = tinhydro.triangulate(tinhydro.Survey.from_arrays(x, y, np.sin(x / 9) * y / 9, crs="EPSG:2154"))
    bounds = tin.outline.bounds
    pasted, shown = (Figure((3, 2), 101).add_subplot() for _ in range(2))
    paste_relief(pasted, tin, bounds, relief_of(tin, bounds, 200), None)
    draw_relief(shown, tin, bounds, 200)
    one, other = (
        np.frombuffer(FigureCanvasAgg(axes.figure).print_to_buffer()[0], np.uint8) for axes in (pasted, shown)
    )
    assert one.min() < 150
    assert np.mean(one != other) < 0.01


def test_no_culvert_hides_the_number_of_a_catchment(lidar):
    drainage = tinhydro.drain(tinhydro.triangulate(tinhydro.read(lidar / "town.laz")), find_culverts=True)
    figure = Figure((9, 9))
    axes = drainage.plot(figure.add_subplot())
    FigureCanvasAgg(figure).draw()
    numbers = [text for text in axes.texts if text.get_text().isdecimal()]
    catchments, culverts = (
        [text.get_window_extent() for text in numbers if text.get_weight() == weight]
        for weight in ("bold", "normal")
    )
    assert len(catchments) >= 3
    assert len(culverts) >= 10
    assert not any(box.count_overlaps(culverts) for box in catchments)


def test_matplotlib_is_whole_after_the_quick_import():
    script = (
        "import tinhydro.output.map_libraries\n"
        "from matplotlib import artist, lines\n"
        "assert 'linewidth' in artist.kwdoc(lines.Line2D)\n"
        "line = lines.Line2D([], [])\n"
        "line.set(lw=3)\n"
        "assert line.get_linewidth() == 3\n"
    )
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)
