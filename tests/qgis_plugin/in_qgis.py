"""Run by QGIS's own Python, in a folder that `test_plugin` has prepared. Writes what it saw to seen.json."""

import json
import os
import sys
import time
from pathlib import Path

from qgis import core, utils
from qgis.PyQt.QtCore import QSize

application = core.QgsApplication([], True, str(Path("profile").absolute()))
application.initQgis()
sys.path += [str(Path(application.pkgDataPath(), "python/plugins")), "plugins"]
utils.plugin_paths = ["plugins"]
utils.updateAvailablePlugins()
assert utils.loadPlugin("tinhydro_qgis")
plugin = sys.modules["tinhydro_qgis"].classFactory(None)
plugin.initGui()
settings = sys.modules["processing.core.ProcessingConfig"].ProcessingConfig


class Log(core.QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.seen = {"warnings": [], "errors": [], "said": [], "percents": []}
        self.cancel_at = cancel_at

    def pushWarning(self, text):
        self.seen["warnings"].append(text)

    def reportError(self, text, _fatal=False):
        self.seen["errors"].append(text)

    def pushInfo(self, text):
        self.seen["said"].append(text)

    def setProgressText(self, text):
        self.seen["percents"].append(self.progress())
        if text == self.cancel_at:
            self.cancel()


def draw(layers, path):
    """Returns the labels that were placed. The first layer is on top."""
    view = core.QgsMapSettings()
    view.setLayers(layers)
    view.setDestinationCrs(layers[0].crs())
    view.setOutputSize(QSize(1000, 750))
    view.setExtent(view.fullExtent())
    job = core.QgsMapRendererSequentialJob(view)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)
    results = job.takeLabelingResults()
    return sorted({label.labelText for label in results.labelsWithinRect(view.extent())})


def run(tool, output, cancel_at=None, **values):
    """As the dialog does: in a task of its own, and then loading in the order of the layers' ids."""
    context, log, ended = core.QgsProcessingContext(), Log(cancel_at), []
    context.setProject(core.QgsProject.instance())
    algorithm = application.processingRegistry().createAlgorithmById(f"tinhydro:{tool}")
    values = {"INPUT": "survey.xyz", "CRS": "EPSG:26916", "OUTPUT": str(Path(output).absolute())} | values
    assert algorithm.checkParameterValues(values, context)[0]
    task = core.QgsProcessingAlgRunnerTask(algorithm, values, context, log)
    task.executed.connect(lambda *_: ended.append(True))
    application.taskManager().addTask(task)
    while not ended:
        application.processEvents()
        time.sleep(0.05)
    to_load = sorted(context.layersToLoadOnCompletion().items(), reverse=True)
    layers = {details.name: context.getMapLayer(key) for key, details in to_load}
    rows = {
        name: layer.featureCount() if hasattr(layer, "fields") else None for name, layer in layers.items()
    }
    return log.seen | {"rows": rows, "labels": draw(list(layers.values()), f"{output}.png") if layers else []}


def faults_of_styles(path):
    """For each layer that is simply opened: what is wrong with its style."""
    faults = {}
    for found in core.QgsProviderRegistry.instance().querySublayers(path):
        layer = core.QgsVectorLayer(found.uri(), found.name(), "ogr")
        if layer.isSpatial() and layer.featureCount():
            formulas = layer.renderer().symbol().symbolLayer(0).dataDefinedProperties()
            texts = [formulas.property(key).expressionString() for key in formulas.propertyKeys()]
            texts += [dot.geometryExpression() for dot in layer.renderer().symbol().symbolLayers()[1:]]
            seen_dots.extend([found.name()] * (layer.renderer().symbol().symbolLayerCount() - 1))
            texts += [layer.labeling().settings().fieldName] if layer.labelsEnabled() else []
            scope = core.QgsExpressionContext(core.QgsExpressionContextUtils.globalProjectLayerScopes(layer))
            scope.setFeature(next(layer.getFeatures()))
            faults[found.name()] = [] if layer.loadDefaultStyle()[1] else ["no style"]
            for formula in map(core.QgsExpression, texts):
                formula.evaluate(scope)
                faults[found.name()] += [formula.evalErrorString()] * formula.hasEvalError()
    return faults


def in_memory(kind, *rows):
    layer = core.QgsVectorLayer(
        f"{kind}?crs=EPSG:26916&field=name:string&field=fid:integer", "scratch", "memory"
    )
    for name, shape in rows:
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes([name, 1])
        feature.setGeometry(core.QgsGeometry.fromWkt(shape))
        layer.dataProvider().addFeatures([feature])
    return core.QgsProject.instance().addMapLayer(layer).id()


given = json.loads(Path("given.json").read_text())
seen_dots = []
seen = {"styles": faults_of_styles("styled/catchments.gpkg"), "dots": seen_dots}
os.environ |= {"PATH": "", "HOME": os.getcwd()}
seen["missing"] = run("delineate", "missing")
os.environ |= {"PATH": str(Path("bin").absolute()), "PYTHONHOME": "/of/qgis"}
seen["refused"] = run("delineate", "refused", STREAM_AREA="much")
seen["cancelled"] = run("delineate", "cancelled", cancel_at="load ...")
os.environ["PATH"] = ""
settings.setSettingValue("TINHYDRO_COMMAND", str(Path("bin/tinhydro").absolute()))
outlets = in_memory("Point", ("Süd", given["outlet"]), ("Upper", given["upper"]))
culverts = in_memory("LineString", ("Pipe", given["culvert"]))
seen["delineate"] = run(
    "delineate", "delineate", OUTLET=given["click"], OUTLETS=outlets, CULVERTS=culverts, MORE="--no-map"
)
seen["findculverts"] = run("findculverts", "findculverts", MORE="--no-map")
seen["rain"] = run("rain", "rain", RAIN="10mm,2in", OUTLET=given["click"], UNITS=1)
seen["report"] = run("report", "report", OUTLETS=outlets, TITLE="-A brook", MORE="--runs 2")
plugin.unload()
seen["unloaded"] = application.processingRegistry().providerById("tinhydro") is None
Path("seen.json").write_text(json.dumps(seen))
os._exit(0)  # QGIS may crash when Python frees its objects in another order than it would.
