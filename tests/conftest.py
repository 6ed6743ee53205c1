"""Fixtures and settings for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def test_data():
    """The folder of public data files, which the project does not hold."""
    folder = os.environ.get("FUNNEL_TEST_DATA")
    if not folder:
        pytest.skip("set FUNNEL_TEST_DATA to the folder of public data files")
    return Path(folder)
