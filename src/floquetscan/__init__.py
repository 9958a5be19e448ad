"""Find the defective elements of a periodic array of wave sources from a scan of its field.

    setup = floquetscan.load_setup("setup.toml")
    result = floquetscan.diagnose(floquetscan.read_scan("scan.csv", setup), setup)

The names are those of ``__init__.pyi``. Each is imported on first use, so that the command line
starts quickly.
"""

import lazy_loader

from floquetscan.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
