import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")

application = get_wsgi_application()
# Loads the URLs and the admin before the server forks, so that workers share them and the first request is fast.
get_resolver().check()
