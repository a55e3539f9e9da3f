"""Snakemake in a fork of a process that has already imported it, which saves a second a run."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["snakemake.cli"])


def forked_snakemake(arguments, folder, timeout):
    """As `subprocess.run` gives it, with the errors in `stdout`."""
    with tempfile.NamedTemporaryFile() as log:
        process = _CONTEXT.Process(target=_main, args=(arguments, folder, {**os.environ}, log.name))
        process.start()
        process.join(timeout)
        if process.is_alive():
            process.kill()
            process.join()
            raise subprocess.TimeoutExpired(arguments, timeout)
        return subprocess.CompletedProcess(arguments, process.exitcode, Path(log.name).read_text())


def _main(arguments, folder, environment, log):
    from snakemake.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(output, sys.stdout.fileno())
    os.dup2(output, sys.stderr.fileno())
    sys.argv = ["snakemake", *arguments]
    main()
