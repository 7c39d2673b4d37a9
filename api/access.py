"""Authentication, permissions and rate limiting."""

from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.utils import timezone
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.throttling import SimpleRateThrottle

from api.tokens import use_token
from office.access import require
from office.errors import Refused


class BearerToken(TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[Any, Any]:
        try:
            token = use_token(key, timezone.localdate())
        except Refused as refusal:
            raise AuthenticationFailed(str(refusal)) from refusal
        return token.user, token


class DeclaredPermission(BasePermission):
    """Checks permission before the input is validated. The business function still makes its own check."""

    def has_permission(self, request: Request, view: Any) -> bool:
        user: Any = request.user
        if not user.is_authenticated:
            return False
        # No action means an unsupported HTTP method, for which the view returns 405.
        if view.action and (any_of := view.permissions_for(view.action)) and not any(map(user.has_perm, any_of)):
            require(user, any_of[0])
        return True


class TokenRate(SimpleRateThrottle):
    """Counted in each web process's memory, since a shared count would make every read a write."""

    scope = "token"
    cache = LocMemCache("api-rate", {})

    def get_cache_key(self, request: Request, view: Any) -> str | None:
        token: Any = request.auth
        return token.sha256 if token else None
