"""Long work, off the page's thread: job → worker → mailbox → views."""

from priorpath.app.jobs.job import Update, Urgency
from priorpath.app.jobs.worker import checkpoint

__all__ = ["Update", "Urgency", "checkpoint"]
