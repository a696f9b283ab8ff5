"""Finds what is probably a slip in a job's settings, though the job can run."""

import os

from archive_tools.assembly.reasons import Reasons
from archive_tools.catalog.database import Transaction
from archive_tools.config.jobs import Job
from archive_tools.model.output_names import suggested_format
from archive_tools.model.request import Request


def job_warnings(db: Transaction | None, job: Job) -> list[str]:
    """Name each code of `select` that the catalog, if there is one, lacks, and an `output` named as another format."""
    found = []
    if named := suggested_format(os.path.basename(job.output), job.format):
        found.append(
            f'{job.name} writes {job.format}, but its output suggests {named}; for that, set format = "{named}"'
        )
    if db is not None:
        reasons = Reasons(db, Request(format=job.format))
        for pattern, codes in zip(job.select, job.codes, strict=True):
            found += [f"{job.name} selects {pattern}: {reason}" for reason in reasons.of_codes(codes)]
    return found
