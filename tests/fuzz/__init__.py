"""A mutation fuzzer for the readers of files: python -m tests.fuzz TARGET --seconds N

Each module of `targets` is a target. It has two functions:

    samples(folder)  writes valid inputs under the folder and returns their paths (files or folders)
    read(path)       reads one, and uses the result

A finding is any error but `InputError`, a RuntimeWarning, a slow read or a large allocation.
"""
