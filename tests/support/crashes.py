"""A job that ends its worker's process, in a module that the worker can import."""

import os


def run_or_die(job):
    """A job that is given a path dies the first time that it runs, and leaves that file."""
    work, item, marker = job
    if marker and not marker.exists():
        marker.touch()
        os._exit(1)
    return work(item)
