"""Compiles the C core into the package. Everything else is in pyproject.toml."""

from setuptools import setup

setup(cffi_modules=["edge_ecg/core/build.py:builder"])
