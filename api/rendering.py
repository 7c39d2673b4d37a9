import json
from typing import Any

from rest_framework.renderers import JSONRenderer


class ReadableJSONRenderer(JSONRenderer):
    def render(self, data: Any, accepted_media_type: str | None = None, renderer_context: Any = None) -> bytes:
        """Japanese stays unescaped. A message may quote half a surrogate pair, which UTF-8 cannot hold."""
        return json.dumps(data, cls=self.encoder_class, ensure_ascii=False).encode(errors="backslashreplace")
