"""Lays out the wheel. pyproject.toml holds its metadata; CMakeLists.txt builds the ROS package."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["cca_beam_tracking*"]), "cca_beam_tracking.config"],
    package_dir={"cca_beam_tracking": "cca_beam_tracking", "cca_beam_tracking.config": "config"},
    package_data={"": ["*.css", "*.html", "*.js", "*.msg", "*.yaml"]},
)
