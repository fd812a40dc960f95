"""A concrete gravity dam that can slide at its base and at a lift joint."""

from gmselect.solvers.gravity.dam import GravityDam

__all__ = ["GravityDam"]
