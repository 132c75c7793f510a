"""The files that one tab has uploaded."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from priorpath.app import limits
from priorpath.app.state.workspace import Workspace
from priorpath.data.uploads import Upload


class Files(Mapping[str, Upload]):
    """Uploads by their digests. Files that nothing refers to make room for new ones."""

    def __init__(self, workspace: Workspace, most_bytes: int = limits.UPLOAD_BYTES) -> None:
        self._workspace, self._most_bytes = workspace, most_bytes
        self._uploads: dict[str, Upload] = {}
        self.on_added: Callable[[], None] = lambda: None

    def __getitem__(self, digest: str) -> Upload:
        return self._uploads[digest]

    def __iter__(self) -> Iterator[str]:
        return iter(self._uploads)

    def __len__(self) -> int:
        return len(self._uploads)

    def add(self, *uploads: Upload) -> None:
        """Keep files, or refuse them all."""
        kept = {**self._uploads, **{upload.digest: upload for upload in uploads}}
        needed = {*self._workspace.file_references(), *(upload.digest for upload in uploads)}
        undoable = self._workspace.undoable_references()
        spare = sorted((d for d in kept if d not in needed), key=lambda digest: digest in undoable)
        while sum(len(upload.content) for upload in kept.values()) > self._most_bytes:
            if not spare:
                raise ValueError(
                    f"This tab met its limit of {self._most_bytes / 1e6:g} MB of uploads in use. "
                    "Open an example first, or use a new tab."
                )
            del kept[spare.pop(0)]
        self._uploads = kept
        self.on_added()

    def clear(self) -> None:
        self._uploads = {}


def reference(upload: Upload) -> dict[str, str]:
    """Return how a workspace names a file. The browser and the workspace file keep such files."""
    return {"name": upload.name, "digest": upload.digest}
