from django.contrib import admin
from django.http import HttpResponse
from django.urls import include, path
from django.views.generic import RedirectView

from operations.health import health

admin.autodiscover()

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    # Browsers request it automatically, and each 404 would be a warning in the log.
    path("favicon.ico", lambda request: HttpResponse(status=204)),
    path("health/", health, name="health"),
    path("signin/", include("signin.urls")),
    path("i18n/", include("django.conf.urls.i18n")),
    path("api/v1/", include("api.urls")),
    path("phone/", include("fieldwork.phone.urls")),
    path("admin/", admin.site.urls),
]
