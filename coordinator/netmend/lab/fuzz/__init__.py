"""This package is the fuzzer. It draws random cases that meet the protocols' assumptions, runs
them, and shrinks a case that fails.
"""
