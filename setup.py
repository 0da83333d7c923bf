"""pyproject.toml says the rest. It cannot find packages and also map one from another folder."""

from setuptools import find_packages, setup

SCENES = "stapcov.scenes.shipped"
setup(packages=[*find_packages(include=["stapcov*"]), SCENES], package_dir={SCENES: "configs/scenes"})
