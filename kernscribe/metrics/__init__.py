"""Metrics, one module a family. The reference always comes first."""
