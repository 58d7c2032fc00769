"""LENS's patterns of links between groups."""

from .connect import GroupOptions, build, connect_groups, connectGroups, refuse_repeats

__all__ = ["GroupOptions", "build", "connectGroups", "connect_groups", "refuse_repeats"]
