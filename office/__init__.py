"""What all the apps share."""

from office import forwarding

forwarding.install()
