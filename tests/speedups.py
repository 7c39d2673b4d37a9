"""Takes out of Django's and pytest's machinery the work that no test needs."""

import threading

from django.template.base import Template
from django.test.signals import template_rendered
from django.urls import base as urls
from django.utils.translation import trans_real
from xdist.scheduler import LoadFileScheduling


class FaultsTogether(LoadFileScheduling):
    """Gives all of tests/faults to one worker, so that their office is built once."""

    def _split_scope(self, nodeid):
        return "faults" if nodeid.startswith("tests/faults/") else super()._split_scope(nodeid)


def use_plain_thread_locals(patch):
    """Django's own also serve async code, which Kenshin has none of, and a page reads them thousands of times."""
    patch.setattr(trans_real, "_active", threading.local())
    patch.setattr(urls, "_prefixes", threading.local())
    patch.setattr(urls, "_urlconfs", threading.local())


def record_only_whole_templates(patch):
    """For `response.context`, the test client would copy the context at each of a page's hundreds of includes."""

    def render(self, context):
        if context.template is self:
            template_rendered.send(sender=self, template=self, context=context)
        return self.nodelist.render(context)

    patch.setattr(Template, "_render", render)
