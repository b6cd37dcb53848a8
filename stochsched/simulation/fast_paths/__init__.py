"""Kernels for one class each, which tests hold equal to the event simulator."""
