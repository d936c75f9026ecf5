"""The one place that holds the version. CMake and the package's metadata read it from here."""

__version__ = "0.10.0"
