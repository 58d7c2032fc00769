"""LENS's patterns of links between groups."""

from .connect import GroupOptions, build, connect_groups

__all__ = ["GroupOptions", "build", "connect_groups"]
