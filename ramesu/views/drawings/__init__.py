"""Drawings: trees and graphs are laid out on sheets, and sheets are written as SVG, PNG or PDF."""
