"""Importing this loads all that the map needs, in half the time. It is for commands, where nobody reads docstrings.

Matplotlib spends the other half on a table of properties for the docstring of each of its classes.
"""

from importlib import import_module

from matplotlib import artist

_SHORT_CUTS = [
    (artist, "kwdoc", lambda _: ""),
    (artist.Artist, "_update_set_signature_and_docstring", classmethod(lambda _: None)),
]


def _load() -> None:
    # One is private to matplotlib, so we do without any that a release drops.
    originals = {name: vars(owner).get(name) for owner, name, _ in _SHORT_CUTS}
    known = [(owner, name, short_cut) for owner, name, short_cut in _SHORT_CUTS if originals[name]]
    try:
        for owner, name, short_cut in known:
            setattr(owner, name, short_cut)
        import_module("matplotlib.figure")
        import_module("matplotlib.backends.backend_agg")
    finally:
        for owner, name, _ in known:
            setattr(owner, name, originals[name])


_load()
