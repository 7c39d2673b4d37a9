from typing import Any

from django.core.files.uploadhandler import FileUploadHandler, SkipFile

from office.files import file_limits


class CappedUpload(FileUploadHandler):
    """Keeps an upload from filling the disk, since Django stores it whole before any view can refuse it.

    The rest is read and dropped, so that the browser gets the page's own refusal and not a broken connection.
    """

    def new_file(self, *args: Any, **kwargs: Any) -> None:
        if not (self.request and self.request.user.is_staff):
            raise SkipFile

    def receive_data_chunk(self, raw_data: bytes, start: int) -> bytes | None:
        # The part that is kept still exceeds the limit, so a truncated file is always refused.
        return raw_data if start <= file_limits.MEGABYTES * 2**20 else None

    def file_complete(self, file_size: int) -> None:
        """The next handler holds the file."""
