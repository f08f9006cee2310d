"""Clock trees, Steiner trees and layer assignment for OpenROAD."""

__version__ = "0.1.0"
