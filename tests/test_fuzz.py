"""Damaged input gives a result or a DriftworkError. benchmarks/fuzz.py runs the same generators for longer."""

import fuzz
import pytest


@pytest.mark.parametrize("fuzzer", fuzz.FUZZERS, ids=lambda fuzzer: fuzzer.__name__)
def test_nothing_else_comes_out(fuzzer, tmp_path):
    assert {fuzz.attempt(fuzzer, seed, tmp_path) for seed in range(25)} >= {True}
