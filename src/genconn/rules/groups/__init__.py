"""LENS's patterns of links between groups."""

from .connect import GroupOptions, build, connect_groups, refuse_repeats

__all__ = ["GroupOptions", "build", "connect_groups", "refuse_repeats"]
