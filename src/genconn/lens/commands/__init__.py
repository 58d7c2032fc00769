"""The commands that a LENS script can call. Each module registers its own."""

from . import connecting, examples, groups, objects, outside, passed_over, weights

__all__ = ["connecting", "examples", "groups", "objects", "outside", "passed_over", "weights"]
